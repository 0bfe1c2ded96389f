;;; Makes catch and its kin work within an exception handler that has not unwound.
;;;
;;; While such a handler runs, Guile 3.0.8 keeps the list of the outer handlers in a private fluid,
;;; and ignores any that are installed later.  Nothing public clears that fluid: with-throw-handler
;;; does, but is itself ignored, and a dynamic state leaves it out.

(define-module (dgc catching)
  #:use-module (srfi srfi-1)
  #:use-module ((system vm program) #:select (program? program-free-variables))
  #:export (with-working-catch))

;; The fluid is one of these, and the only one that ever holds a list of handlers.  On a Guile that
;; works otherwise none does, and nothing is changed.
(define candidates
  (if (program? raise-exception) (filter fluid? (program-free-variables raise-exception)) '()))

(define (holds-handlers? fluid)
  (let ((value (and (fluid-bound? fluid) (fluid-ref fluid))))
    (and (pair? value) (list? value) (procedure? (last value)))))

(define (overriding-fluid)
  (find holds-handlers? candidates))

;; What THUNK does not catch goes where it would have gone, and not to the running handler again.
(define (call-with-cleared fluid thunk)
  (define outer (fluid-ref fluid))
  (define (raise-to handlers exception)
    (with-fluids ((fluid handlers))
      (raise-exception exception #:continuable? #t)))
  ;; Reached only if the first outer handler that does not unwind returns where it may not.
  (define (after-return exception)
    (let ((further (cdr (find-tail procedure? outer))))
      (with-fluids ((fluid further))
        (raise-exception exception))))
  (with-fluids ((fluid #f))
    (with-exception-handler after-return
      (lambda ()
        (with-exception-handler (lambda (exception) (raise-to outer exception))
          thunk)))))

;; Goes around all code that catches, and all of the program's code that the binding calls.
(define-syntax-rule (with-working-catch expression)
  (let ((fluid (overriding-fluid)))
    (if fluid
        (call-with-cleared fluid (lambda () expression))
        expression)))
