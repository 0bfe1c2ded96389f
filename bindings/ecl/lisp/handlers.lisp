;;;; Runs an incoming call.  The extension converts its data, and stops non-local exits.

(in-package #:dgc)

(defconstant +backtrace-frames+ 40)

;; ECL records interpreted functions, and those compiled with (DEBUG 3).
(defun frames-above (base)
  (loop for index from (si:ihs-top) above (max base (- (si:ihs-top) +backtrace-frames+))
        for function = (si:ihs-fun index)
        collect (if (functionp function) (function-name function) (format nil "~(~A~)" function))))

;; ERROR takes any condition, and only its way to the debugger tells that from a harmless SIGNAL.
;; BREAK passes the hook by.
(defun instead-of-debugger (fail outer-hook)
  (lambda (condition hook)
    (declare (ignore hook))
    (cond ((not (typep condition 'ext:interactive-interrupt)) (funcall fail condition))
          (outer-hook (funcall outer-hook condition outer-hook)))))

(defun call-catching (function on-failure &optional (describe-call (constantly nil)))
  "Call FUNCTION.  If it fails, unwind, and call ON-FAILURE with the error in the form for sending."
  (let ((base (si:ihs-top))
        (frames '()))
    (let ((condition
            (block failed
              (flet ((fail (condition)
                       (when *native*
                         (setf frames (frames-above base)))
                       (return-from failed condition)))
                (let ((*debugger-hook* (instead-of-debugger #'fail *debugger-hook*)))
                  (handler-bind ((handler-failure #'fail))
                    (return-from call-catching (funcall function))))))))
      (funcall on-failure
               (failure-from-condition condition (append frames (funcall describe-call)))))))

;; Without native data a call's future is sent as a handle, as release 0.1.0 did.
(defun answer-with (&rest values)
  (cond ((and (typep values '(cons future null)) (or *native* (typep (first values) 'pledge)))
         (perform-on (future-pointer (first values)) '("forward"))
         nil)
        (t (as-result values))))

(defun run-handler (object name arguments)
  "Return NIL if there is no such method, T and the result as a pair, or NIL and the failure."
  (let ((method (find-open-method object name))
        (*call-timeout* nil))
    (and method
         (call-catching
          (lambda () (cons t (multiple-value-call #'answer-with (funcall method object arguments))))
          (lambda (failure) (cons nil failure))
          (lambda () (list (format nil "method ~A of ~A" name (object-label object))))))))

(defvar *last-resort*
  (handler-bind ((handler-failure (lambda (condition)
                                    (throw '*last-resort* (typep condition 'storage-condition)))))
    (first si:*handler-clusters*))
  "The handlers that the extension binds around RUN-HANDLER and its conversions.")
