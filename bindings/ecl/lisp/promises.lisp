;;;; Futures that the program completes, and callbacks on futures.

(in-package #:dgc)

(defun make-promise ()
  "Return a new PROMISE.  If it is dropped, its callers get the error \"dgc.unanswered\"."
  (destructuring-bind (pointer . reply) (perform "promise")
    (make-pledge pointer reply)))

(defun settle (promise request &optional pointer)
  (check-type promise pledge "a promise")
  (perform-on pointer request (pledge-reply promise))
  promise)

(defun fulfill (promise &rest values)
  "Complete PROMISE with VALUES, which are sent as a handler's are, or with a future's outcome.
Any thread may do so, once."
  (if (typep values '(cons future null))
      (settle promise '("answer-future") (future-pointer (first values)))
      (settle promise (list "answer" (as-result values)))))

(defun reject (promise datum &rest arguments)
  "Fail PROMISE with the condition that ERROR would signal for DATUM and ARGUMENTS."
  (let ((condition (etypecase datum
                     (condition datum)
                     (symbol (apply #'make-condition datum arguments))
                     (string (make-condition 'simple-error :format-control datum
                                                           :format-arguments arguments)))))
    (settle promise (list "answer-error" (failure-from-condition condition)))))

(defun settle-by (promise function)
  "Complete PROMISE with FUNCTION's outcome, however that ends."
  (let ((settled nil))
    (unwind-protect
         (setf settled (call-catching (lambda ()
                                        (multiple-value-call #'fulfill promise (funcall function)))
                                      (lambda (failure)
                                        (settle promise (list "answer-error" failure)))))
      ;; The jump must go on even if the promise is complete or the node has stopped.
      (unless settled
        (ignore-errors (settle promise '("answer-error" ("the callback made a non-local exit"))))))))

(defun then (future on-values &optional (on-error #'error))
  "Once FUTURE is done, have a serving thread call ON-VALUES with its values, or ON-ERROR with its
condition.  Return a promise of what that returns or signals."
  (let ((pointer (pointer-of future))
        (promise (make-promise)))
    (flet ((react ()
             (handler-case (await-pointer pointer -1)
               (dgc-error (condition) (funcall on-error condition))
               (:no-error (&rest values) (apply on-values values)))))
      (perform-on pointer (list "on-done" (lambda () (settle-by promise #'react) nil))))
    promise))
