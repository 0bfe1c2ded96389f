;; Whatever a handler does, it returns to the library; threads, finalizers and Ctrl-C.
(use-modules (dgc) (harness) (ice-9 control) (ice-9 popen) (ice-9 textual-ports) (ice-9 threads)
             (srfi srfi-1) (srfi srfi-64) (system foreign-object))

(begin-tests)
(dgc-start)

(define peer (spawn-peer))
(define call-back (at peer (lambda (thunk) (thunk))))

;; The library would still count a handler that had been jumped over as running.
(define (intact?)
  (and (not (dgc-caller)) (= 1 (call-back (const 1)))))

;;; Non-local exits

(define refused '(handler "the handler tried a non-local exit"))

(test-equal "let/ec" refused (let/ec out (failure (call-back (lambda () (out 'escaped))))))
(test-equal "abort-to-prompt" refused
  (call-with-prompt 'tag
    (lambda () (failure (call-back (lambda () (abort-to-prompt 'tag)))))
    (const 'escaped)))
(test-equal "an escape on the way out of an error" refused
  (let/ec out
    (failure (call-back (lambda () (dynamic-wind noop error (lambda () (out 'escaped))))))))
(test-eq "call/cc" 'handler
  (call/cc (lambda (out) (kind-of (call-back (lambda () (out 'escaped)))))))
(test-eq "going back into a handler" 'misc-error
  (let ((inside #f))
    (call-back (lambda () (call/cc (lambda (here) (set! inside here)))))
    (catch #t (lambda () (inside 1)) (lambda (key . args) key))))
(test-eq "an outer catch does not see a handler's throw" 'handler
  (catch 'mine (lambda () (kind-of (call-back (lambda () (throw 'mine))))) (const 'escaped)))
(test-equal "exits within a handler work" 7 (call-back (lambda () (let/ec out (out 7) 8))))
(test-equal "exit goes on outside the library" '(quit 3)
  (catch 'quit (lambda () (call-back (lambda () (exit 3)))) list))
(test-assert "the node is intact" (intact?))

(test-equal "deep callbacks" 200
  (let ((descend (at peer (lambda (other n) (other n)))))
    (let count ((n 200))
      (if (zero? n) 0 (1+ (descend count (1- n)))))))
(test-eq "endless callbacks" 'handler (kind-of (let forever () (call-back forever))))
(test-assert "the node is still intact" (intact?))

;;; Calls from within an exception handler that has not unwound

;; Gives (outer KIND ARGUMENT ...) for an exception that leaves the EXPRESSION.
(define-syntax-rule (while-handling expression)
  (let/ec out
    (with-exception-handler
        (lambda (error) (out (cons* 'outer (exception-kind error) (exception-args error))))
      (lambda ()
        (with-exception-handler (lambda (_) (out expression))
          (lambda () (raise-exception 'first)))))))

(define (catches) (catch 'mine (lambda () (throw 'mine)) (const "caught")))

(test-equal "a handler's throw fails its call, and that goes to the outer handler"
  '(outer dgc-error handler "broken")
  (while-handling (call-back (lambda () (error "broken")))))
(test-equal "a handler's own catch works" "caught" (while-handling (call-back catches)))
(test-equal "dgc-then takes an error" "handler"
  (while-handling (dgc-await (dgc-then (dgc-call-async call-back 'call error) list dgc-error-kind)
                             #:timeout 60)))
(test-equal "so do the catches of other callbacks" '("caught" "caught")
  (while-handling (let ((seen #f))
                    (dgc-for-each (lambda (_) (set! seen (catches)))
                                  (dgc-share (vector 1) 'iterate))
                    (list seen (dgc-serve #:until catches)))))
(test-equal "closing a port that is not open to that" #t
  (while-handling (close-port (dgc-input-port (dgc-share (open-input-string "") 'read)))))
(test-equal "rejecting with what cannot be printed" '(handler "an exception that cannot be printed")
  (let ((promise (dgc-promise))
        (type (make-record-type '<unprintable> '() (lambda _ (throw 'mine)))))
    (while-handling (dgc-reject! promise ((record-constructor type))))
    (failure (dgc-await promise #:timeout 0))))
(test-equal "an outer handler may return only to a continuable exception" '(answer 2)
  (let ((entered 0))
    (define (nested thunk)
      (with-exception-handler (const 'answer)
        (lambda ()
          (with-exception-handler
              (lambda (_) (set! entered (1+ entered)) (dgc-serve #:until thunk))
            (lambda () (raise-exception 'first #:continuable? #t))))))
    (raised (nested (lambda () (raise-exception 'second))))
    (let ((answer (nested (lambda () (raise-exception 'second #:continuable? #t)))))
      (list answer entered))))

;;; Threads and finalizers

(define (hammer add)
  (map join-thread
       (map (lambda (id)
              (call-with-new-thread
               (lambda ()
                 (count (lambda (n)
                          (when (zero? (modulo n 50)) (gc))
                          (= (+ id n) (add (lambda () id) n)))
                        (iota 100)))))
            (iota 6))))

(test-equal "calls from many threads" (make-list 6 100)
  (hammer (at peer (lambda (thunk n) (+ (thunk) n)))))

(define with-workers (spawn-peer #:workers 3))
(test-equal "handlers on workers" (make-list 6 100)
  (hammer (at with-workers (lambda (thunk n) (+ (thunk) n)))))
(test-assert "a worker serves while the program does not"
  (let ((busy (begin
                (at with-workers (define done? #f))
                (dgc-call-async with-workers 'call "(while (not done?) (usleep 1000)) 1"))))
    (at with-workers (set! done? #t))
    (= 1 (dgc-await busy))))

(test-equal "threads agree on a reference" 1
  (let ((fetch (at peer (const (lambda () peer)))))
    (length (delete-duplicates (n-par-map 6 (lambda (_) (fetch)) (iota 60)) eq?))))

(test-assert "a finalizer calls"
  (let ((note (at peer (define finalized 0) (lambda () (set! finalized (1+ finalized))))))
    (let ((type (make-foreign-object-type 'noted '(slot) #:finalizer (lambda (_) (note)))))
      (do ((n 0 (1+ n))) ((= n 100))
        ((@ (oop goops) make) type)))
    (eventually (lambda () (dgc-collect) (> (at peer finalized) 50)))))

(test-assert "a thread that waits can be cancelled"
  (let ((thread (call-with-new-thread dgc-serve)))
    (eventually (lambda ()
                  (cancel-thread thread)
                  (thread-exited? thread)))))

;;; Signals

(test-equal "a signal handler that returns leaves the call alone" 1
  (let ((signalled? #f))
    (sigaction SIGUSR1 (lambda (_) (set! signalled? #t)))
    ((at peer (lambda (signalled?) (kill (getppid) SIGUSR1) (dgc-serve #:until signalled?) 1))
     (lambda () signalled?))))

;; The REPL calls `hang', which presses Ctrl-C and does not return until the REPL has moved on.
(define (interrupt-repl expression)
  (let ((moved-on? #f))
    (dgc-publish "hang" (lambda (pid) (kill pid SIGINT) (eventually (lambda () moved-on?))))
    (dgc-publish "move-on" (lambda () (set! moved-on? #t)))
    (dgc-publish "call-back" call-back)
    (let ((repl (open-pipe* OPEN_BOTH (getenv "GUILE") "-q")))
      (for-each (lambda (form) (write form repl) (newline repl))
                `((use-modules (dgc))
                  (dgc-start)
                  (define (fetch name) (dgc-lookup ,(dgc-endpoint) name))
                  ,expression
                  ((fetch "move-on"))
                  (primitive-exit 0)))
      (force-output repl)
      (and (eventually (lambda () moved-on?))
           (let ((output (make-thread get-string-all repl)))
             (eventually (lambda () (thread-exited? output)))
             (string-contains (join-thread output) "User interrupt"))))))

(test-assert "Ctrl-C at the REPL" (interrupt-repl '((fetch "hang") (getpid))))
(test-assert "Ctrl-C within a callback"
  (interrupt-repl '((fetch "call-back") (lambda () ((fetch "hang") (getpid))))))

(test-assert "stopping ends dgc-serve"
  (begin
    (dgc-call-async call-back 'call dgc-stop)
    (not (or (dgc-serve) (dgc-endpoint)))))

(end-tests)
