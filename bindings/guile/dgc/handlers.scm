;;; Runs an incoming call, so that it returns to the library whatever its procedure does.

(define-module (dgc handlers)
  #:use-module (dgc calls)
  #:use-module (dgc catching)
  #:use-module (dgc core)
  #:use-module (dgc failures)
  #:use-module (dgc sharing)
  #:use-module (ice-9 control)
  #:use-module (ice-9 match)
  #:autoload (ice-9 futures) (future? touch)
  #:autoload (ice-9 threads) (call-with-new-thread)
  #:export (run-handler))

;; A continuation barrier stops neither abort-to-prompt nor let/ec.  They do run the after-thunk on
;; their way out, though, and an escape from there takes their place.
(define (call-without-escape thunk on-escape)
  (let ((returned? #f))
    (let/ec leave
      (dynamic-wind
        (lambda () #f)
        (lambda ()
          (let ((outcome (thunk)))
            (set! returned? #t)
            outcome))
        (lambda ()
          (unless returned?
            (leave on-escape)))))))

;;; Later answers

;; By its name first, so as not to load (ice-9 futures) for a program that has none.
(define (guile-future? object)
  (and (record? object)
       (eq? (record-type-name (struct-vtable object)) '<future>)
       (future? object)))

(define (promise-to-touch future)
  (let ((promise (dgc-promise)))
    (call-with-new-thread (lambda () (settle-by! promise (lambda () (touch future)))))
    promise))

;; Release 0.1.0 sends futures and Scheme's promises by reference, so this needs native data.
(define (answer-with result)
  (cond ((or (dgc-promise? result) (and (%future? result) (%native?)))
         (%perform (future-of result) "forward"))
        ((not (%native?)) result)
        ((promise? result) (answer-with (force result)))
        ((guile-future? result) (answer-with (promise-to-touch result)))
        (else result)))

;;; Guards

(define backtrace-end (make-prompt-tag "handler"))

;; Calls THUNK, and gives the stack at an exception to NOTE before it is unwound.
(define (call-noting-stack thunk note)
  (with-exception-handler
      (lambda (exception)
        (note (make-stack #t raise-exception backtrace-end))
        (raise-exception exception))
    (lambda () (call-with-prompt backtrace-end thunk identity))))

;; Called with frames of the library on the stack, so it must return.  Gives #f if there is no such
;; method, (#t . RESULT), or (FAILURE . POSTPONED).  POSTPONED is an exit or a Ctrl-C, which is
;; meant for this process and is raised again outside the library.
(define (run-handler object name args asyncs-blocked?)
  (define procedure (find-method object name))
  (define stack #f)
  (define (call)
    (parameterize ((dgc-call-timeout #f))
      (answer-with (call-with-values (lambda () (apply procedure args)) as-result))))
  (define (run)
    (cons #t (if (%native?) (call-noting-stack call (lambda (noted) (set! stack noted))) (call))))
  (define (backtrace)
    (append (stack->backtrace stack)
            (list (simple-format #f "method ~s of ~a" name (name-object object)))))
  (define (fail exception)
    (match (exception-kind exception)
      ('quit (cons "the handler called exit" exception))
      ('signal (cons "the handler was interrupted" exception))
      (_ (cons (exception->failure exception backtrace) #f))))
  (and procedure
       (call-without-escape
        (lambda ()
          (with-working-catch ; for C code that serves, which does not pass through %perform
           (with-exception-handler fail
             (if asyncs-blocked? (lambda () (call-with-unblocked-asyncs run)) run)
             #:unwind? #t)))
        '("the handler tried a non-local exit" . #f))))
