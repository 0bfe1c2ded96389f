;;; Calls, their futures, and promises.

(define-module (dgc calls)
  #:use-module (dgc catching)
  #:use-module (dgc core)
  #:use-module (dgc errors)
  #:use-module (dgc failures)
  #:use-module (ice-9 exceptions)
  #:use-module (ice-9 match)
  #:use-module (srfi srfi-9)
  #:use-module (srfi srfi-9 gnu)
  #:export (dgc-call dgc-call-timeout dgc-call-async
            dgc-future? dgc-await dgc-done? dgc-cancel dgc-then
            dgc-promise dgc-promise? dgc-resolve! dgc-reject!
            finish future-of as-result settle-by!))

;;; Futures

(define-record-type <promise>
  (make-promise future reply)
  promise?
  (future promise-future)
  (reply promise-reply))

(set-record-type-printer! <promise> (lambda (promise port) (display "#<dgc-promise>" port)))

;; The library's future for OBJECT, or #f.
(define (future-of object)
  (cond ((%future? object) object)
        ((promise? object) (promise-future object))
        (else #f)))

(define (checked-future object)
  (or (future-of object) (refuse "expected a future")))

(define (dgc-future? object)
  "Return #t if OBJECT came from dgc-call-async, dgc-lookup-async, dgc-then or dgc-promise."
  (and (future-of object) #t))

;; Gives the list of the results.
(define (await future deadline)
  (or (%perform future "await" deadline)
      (await future deadline)))

(define* (dgc-await future #:key timeout)
  "Serve until FUTURE is done, and return its result or raise its error.  If TIMEOUT seconds pass
first, raise an error of the kind pending; the call goes on."
  (apply values (await (checked-future future) (perform "deadline" (seconds timeout)))))

(define (dgc-done? future)
  "Run what is pending, and return #t if dgc-await would not wait for FUTURE."
  (%perform (checked-future future) "done"))

(define (dgc-cancel future)
  "End FUTURE's call with an error of the kind cancelled.  Its handler may still run."
  (%perform (checked-future future) "cancel")
  *unspecified*)

;;; Calls

(define dgc-call-timeout (make-parameter #f))
(set-object-property! dgc-call-timeout 'documentation
                      "The seconds after which a call fails, or #f for the node's option.")

(define (call-deadline)
  (perform "call-deadline" (seconds (dgc-call-timeout))))

;; Nobody else has the future, so a wait that is abandoned cancels the call.
(define (finish future)
  (let ((answered? #f))
    (dynamic-wind
      (lambda () #f)
      (lambda ()
        (let ((results (await future -1)))
          (set! answered? #t)
          (apply values results)))
      (lambda ()
        (unless answered?
          (%perform future "cancel"))))))

(define (dgc-call-async target method . args)
  "Start a dgc-call, and return a future for its result."
  (match (future-of target)
    (#f (apply %perform #f "send" target method (call-deadline) args))
    (future (apply %perform future "send-after" #nil method (call-deadline) args))))

(define (dgc-call target method . args)
  "Call METHOD, a symbol or string, on TARGET and return the result.  Serves while it waits.
If TARGET is a future, the call is for its result, and is sent without waiting for that.
Applying a remote reference, as in (TARGET ARG ...), calls its method \"call\"."
  (if (future-of target)
      (finish (apply dgc-call-async target method args))
      (let ((deadline (call-deadline)))
        (let retry ()
          (match (apply %perform #f "send-if-room" target method deadline args)
            (#f (retry))
            (future (finish future)))))))

;;; Promises

(define (dgc-promise)
  "Return a future that dgc-resolve! or dgc-reject! ends.  A handler returns it to answer later.
If it is dropped first, it fails with an error named dgc.unanswered."
  (match (perform "promise")
    ((future . reply) (make-promise future reply))))

(define (dgc-promise? object)
  "Return #t if OBJECT came from dgc-promise."
  (promise? object))

(define (reply-of promise)
  (if (promise? promise) (promise-reply promise) (refuse "expected a promise")))

(define as-result
  (case-lambda
    ((result) result)
    (results (apply %results results))))

(define (dgc-resolve! promise . results)
  "End PROMISE with the RESULTS, or as a future does if that is the one result."
  (match results
    (((= future-of (? identity future)))
     (%perform (cons future (reply-of promise)) "answer-future"))
    (_ (%perform (reply-of promise) "answer" (apply as-result results))))
  *unspecified*)

(define (dgc-reject! promise exception)
  "End PROMISE as a handler ends that raises EXCEPTION."
  (%perform (reply-of promise) "answer-error" (exception->failure exception (const '())))
  *unspecified*)

;; Ends PROMISE as THUNK ends.  A call to this process runs it at once, under a handler's guards.
(define (settle-by! promise thunk)
  (define (rejected error)
    (let ((failed (dgc-promise)))
      (dgc-reject! failed error)
      failed))
  (dgc-resolve! promise (with-working-catch
                         (guard (error ((dgc-error? error) (rejected error)))
                           (%perform #f "send" thunk "call" -1)))))

;; Whatever the option data, a handler that returns this ends as FUTURE does.
(define (promise-for future)
  (make-promise future #f))

(define* (dgc-then future on-result #:optional on-error)
  "Once FUTURE is done, have a serving thread call ON-RESULT with its result, or ON-ERROR with its
exception.  Return a future for what that returns.  Without ON-ERROR, it fails as FUTURE does."
  (unless (and (procedure? on-result) (or (not on-error) (procedure? on-error)))
    (refuse "dgc-then takes procedures"))
  (let ((source (checked-future future))
        (promise (dgc-promise)))
    ;; Gives a thunk, so that ON-ERROR does not see the errors of ON-RESULT.
    (define (choose)
      (with-exception-handler
          (lambda (error) (lambda () (if on-error (on-error error) source)))
        (lambda ()
          (let ((results (await source -1)))
            (lambda () (apply on-result results))))
        #:unwind? #t))
    (define (continuation)
      (match (call-with-values (choose) list)
        (((? %future? next)) (promise-for next))
        (results (apply values results))))
    (%perform source "on-done" (lambda () (settle-by! promise continuation)))
    (promise-future promise)))
