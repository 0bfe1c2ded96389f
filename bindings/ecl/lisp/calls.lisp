;;;; Calls, and the futures of their results.

(in-package #:dgc)

(defstruct (future (:constructor make-future (pointer)) (:predicate nil) (:copier nil))
  "The outcome of a call, once it has one."
  (pointer nil :read-only t))

;; A program that uses this package may have a structure PROMISE of its own.  That can take the place
;; of a type's alias, but not of another structure.
(defstruct (pledge (:include future) (:constructor make-pledge (pointer reply))
                   (:predicate nil) (:copier nil))
  (reply nil :read-only t))

(deftype promise ()
  "A future that FULFILL or REJECT completes.  A handler returns one to answer later."
  'pledge)

(defun futurep (object)
  "Return true if OBJECT can be awaited.  A promise can."
  (typep object 'future))

(defmethod print-object ((future future) stream)
  (print-unreadable-object (future stream :identity t)
    (prin1 (if (typep future 'pledge) 'promise 'future) stream)))

(defun pointer-of (future)
  (check-type future future)
  (future-pointer future))

(defun await-pointer (pointer deadline)
  (values-list (first (loop thereis (perform-on pointer (list "await" deadline))))))

;; Nobody else has the future, so a wait that is abandoned cancels the call.
(defun finish (pointer)
  (let ((answered nil))
    (unwind-protect (multiple-value-prog1 (await-pointer pointer -1)
                      (setf answered t))
      (unless answered
        (perform-on pointer '("cancel"))))))

(defun send (operation target method arguments)
  (let* ((after (and (futurep target) (future-pointer target)))
         (request (list* (if after "send-after" operation)
                         (if after nil target)
                         (if (typep method '(and symbol (not boolean))) (plain-name method) method)
                         (perform "call-deadline" (seconds *call-timeout*))
                         arguments)))
    (loop thereis (perform-on after request))))

(defun call (target method &rest arguments)
  "Call METHOD, a symbol or string, on TARGET and return its values.  Serves while it waits.
If TARGET is a future, the call is on its result, and leaves without waiting for that."
  (finish (send "send-if-room" target method arguments)))

(defun call-async (target method &rest arguments)
  "Start a CALL, and return a future for its result."
  (make-future (send "send" target method arguments)))

(defun await (future &key timeout)
  "Serve until FUTURE is done, and return its values or signal its error.  If TIMEOUT seconds pass
first, signal an error of the kind :PENDING; the call goes on."
  (await-pointer (pointer-of future) (perform "deadline" (seconds timeout))))

(defun donep (future)
  "Run what is pending, and return true if AWAIT would not wait for FUTURE."
  (perform-on (pointer-of future) '("done")))

(defun cancel (future)
  "End FUTURE's call with an error of the kind :CANCELLED.  Its handler may still run."
  (perform-on (pointer-of future) '("cancel"))
  (values))
