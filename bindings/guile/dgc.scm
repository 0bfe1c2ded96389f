;;; Commentary:
;;;
;;; References to procedures and objects in other processes, with the garbage cycles among them
;;; collected.  Plain data is sent by value and all else by reference.  Times are in seconds.
;;;
;;; Code:

(define-module (dgc)
  #:use-module (dgc arrays)
  #:use-module (dgc calls)
  #:use-module (dgc catching)
  #:use-module (dgc core)
  #:use-module (dgc errors)
  #:use-module (dgc handlers)
  #:use-module (dgc holding)
  #:use-module (dgc sharing)
  #:use-module (ice-9 match)
  #:export (dgc-start dgc-stop dgc-endpoint dgc-serve dgc-fd
            dgc-publish dgc-withdraw dgc-lookup dgc-lookup-async
            dgc-remote? dgc-broken? dgc-label
            dgc-ticket dgc-redeem dgc-revoke
            dgc-self dgc-host dgc-caller dgc-on-peer dgc-set-persistent dgc-give-up
            dgc-peer-stopped?
            dgc-collect dgc-regained dgc-statistics dgc-on-log)
  #:re-export (dgc-call dgc-call-timeout dgc-call-async
               dgc-future? dgc-await dgc-done? dgc-cancel dgc-then
               dgc-promise dgc-promise? dgc-resolve! dgc-reject!
               dgc-service dgc-share dgc-share-class
               dgc-method dgc-methods dgc-class-name dgc-ref
               dgc-generator dgc-for-each dgc->list dgc-input-port dgc-output-port
               &dgc-error dgc-error? dgc-error-kind dgc-error-name dgc-error-value
               dgc-error-fields dgc-error-backtrace))

;;; The node

(define (dgc-start . options)
  "Make this process a node, and return its endpoint.  OPTIONS are the library's, as keywords:
(dgc-start #:endpoint \"ipc:///tmp/bank\" #:failure-timeout-ms 5000).  With #:data 'native,
symbols, vectors, exceptions and the like keep their types."
  ;; Guile takes quadratic time in the depth to raise an exception, and runaway callbacks raise one
  ;; at each level.  From the library's default depth that would look like a hang.
  (perform "start" (match (string-trim-both (or (getenv "DGC_MAX_CALL_DEPTH") ""))
                     ("" (cons* #:max-call-depth 256 options))
                     (_ options))))

(define (dgc-stop)
  "Release all that this process holds or hosts.  Exiting does this too."
  (perform! "stop"))

(define (dgc-endpoint)
  "Return the string that others pass to dgc-lookup, or #f if no node is running."
  (perform "endpoint"))

(define* (dgc-serve #:key timeout (until (const #f)))
  "Run incoming calls until the thunk UNTIL gives a true value, and return that.  Return #f after
TIMEOUT seconds, or when the node stops.  A TIMEOUT of 0 runs only what is pending."
  (define (done?) (with-working-catch (until)))
  (perform "require-node")
  (let ((deadline (perform "deadline" (seconds timeout))))
    (let loop ()
      (or (done?)
          (if (perform "serve" deadline) (loop) (done?))))))

(define (dgc-fd)
  "Return a file descriptor for select.  While it is readable, call (dgc-serve #:timeout 0)."
  (perform "fd"))

;;; References

(define (dgc-publish name object)
  "Offer OBJECT to other processes under NAME.  It stays alive until it is withdrawn."
  (perform! "publish" name object))

(define (dgc-withdraw name)
  "Stop offering NAME.  References that were already looked up stay good."
  (perform! "withdraw" name))

(define (dgc-lookup-async endpoint name)
  "Start a dgc-lookup, and return a future for its result."
  (perform "lookup" endpoint name))

(define (dgc-lookup endpoint name)
  "Return what the process at ENDPOINT has published under NAME."
  (finish (dgc-lookup-async endpoint name)))

(define (dgc-remote? object)
  "Return #t if OBJECT stands for an object outside this Scheme."
  (%remote? object))

(define (dgc-broken? remote)
  "Return #t if REMOTE's object or its host is known to be gone for good."
  (perform "broken" remote))

(define (dgc-label object label)
  "Have dgcctl show OBJECT as LABEL for as long as it lives, and return a reference to it."
  (perform "label" object label))

(define (print-remote remote port)
  (simple-format port "#<dgc-remote ~a>" (perform "describe" remote)))

(define* (dgc-ticket object #:key (lifetime 60))
  "Return a string that one process can redeem for OBJECT within LIFETIME seconds (#f: for ever)."
  (perform "ticket" object (seconds lifetime)))

(define (dgc-redeem ticket)
  "Spend TICKET, and return the object that it stands for."
  (finish (perform "redeem" ticket)))

(define (dgc-revoke ticket)
  "Spend a TICKET that this process issued, so that nobody can redeem it."
  (perform! "revoke" ticket))

;;; Peers

(define (dgc-self)
  "Return this node's name as a peer, a string, or #f if no node is running."
  (perform "self"))

(define (dgc-host object)
  "Return the peer where OBJECT lives, or #f if it arrived broken."
  (perform "host" object))

(define (dgc-caller)
  "Return the peer whose call this thread is handling, or #f."
  (perform "caller"))

(define (dgc-set-persistent peer persistent?)
  "Say whether PEER keeps its references through a silence of any length."
  (perform! "set-persistent" peer (and persistent? #t)))

(define (dgc-peer-stopped? peer)
  "Return whether PEER, which has just failed, stopped cleanly and did not crash."
  (perform "peer-stopped" peer))

(define (dgc-give-up peer)
  "Treat PEER as failed."
  (perform! "give-up" peer))

;; A listener has no caller to take its errors, so they are printed.
(define (listener procedure)
  (and procedure
       (lambda (kind . details)
         (with-throw-handler #t
           (lambda () (apply procedure (string->symbol kind) details) #nil)
           (lambda (key . args)
             (unless (memq key '(quit signal))
               (print-exception (current-warning-port) #f key args)))))))

(define (dgc-on-peer procedure)
  "While serving, call (PROCEDURE EVENT PEER ENDPOINT) with the events joined, away, back and
failed.  #f stops that."
  (perform! "on-peer" (listener procedure)))

;;; Collection and watching

(define (dgc-collect)
  "Collect here, and ask the peers to do so soon.  Programs need not call this."
  (perform! "collect"))

(define (dgc-regained object)
  "Return OBJECT.  Pass it what you read from a weak table or vector, if only other processes may
have been keeping that alive.  Otherwise the remote references that it reaches may break."
  (%regained object))

(define (dgc-statistics)
  "Return the node's counters, as an association list from symbols such as entries-swept."
  (map (match-lambda
         ((name count)
          (cons (string->symbol (string-join (string-split name #\_) "-")) count)))
       (perform "statistics")))

(define* (dgc-on-log procedure #:key (level 'warning))
  "While serving, call (PROCEDURE LEVEL LINE) for the log up to LEVEL, which is error, warning, info
or debug.  #f stops that."
  (perform! "on-log" (listener procedure) level))

;;; The C half

(define (call-remote remote args)
  (apply dgc-call remote "call" args))

(%connect run-handler raise-failure call-remote print-remote name-object shared?
          take-array-apart put-array-together)
