;; Whatever a handler does, it returns to the library; threads, finalizers and Ctrl-C.
(load (merge-pathnames "harness.lisp" *load-truename*))

(defun first-line (file)
  (with-open-file (stream file) (read-line stream)))

;; So far the only other thread with the program's name is the one that services ECL's signals.
(defvar *servicing-thread*
  (loop for task in (directory "/proc/self/task/*/")
        for id = (parse-integer (first (last (pathname-directory task))))
        when (and (/= id (ext:getpid))
                  (equal (first-line (merge-pathnames "comm" task)) (first-line "/proc/self/comm")))
          return id))

(dgc:start)
(defvar *peer* (spawn-peer))
(defvar *call-back* (at *peer* #'funcall))

(defun call-back (function)
  (funcall *call-back* function))

;; The library would still count a handler that had been jumped over as running.
(defun intactp ()
  (and (not (dgc:caller)) (= 1 (call-back (constantly 1)))))

;;; Non-local exits stop at the library, and go on beyond it.

(check-equal "return-from" '(1 2)
  (multiple-value-list (block out (call-back (lambda () (return-from out (values 1 2)))) :stayed)))
(check-equal "throw" :thrown (catch 'tag (call-back (lambda () (throw 'tag :thrown))) :stayed))
(check-equal "go" :gone
  (prog () (call-back (lambda () (go out))) (return :stayed) out (return :gone)))
(check-equal "a restart, through two handlers" '(:restarted :cleaned)
  (let ((cleaned nil))
    (list (restart-case (call-back (lambda ()
                                     (unwind-protect (call-back (lambda () (invoke-restart 'out)))
                                       (setf cleaned :cleaned))))
            (out () (values :restarted)))
          cleaned)))
(check-equal "the caller is told" '(:handler "the handler made a non-local exit")
  (let ((told nil))
    (catch 'tag
      (funcall (at *peer* (lambda (function tell) (funcall tell (failure (funcall function)))))
               (lambda () (throw 'tag nil))
               (lambda (failure) (setf told failure))))
    (eventually (lambda () told))
    (list (intern (string-upcase (first told)) :keyword) (second told))))
(check-equal "an outer handler does not see a handler's error" :handler
  (handler-case (kind-of (call-back (lambda () (error "mine")))) (simple-error () :escaped)))

(define-condition plain () ())

(defmacro noting-debugger (form)
  `(block debugger
     (let ((*debugger-hook* (lambda (condition hook)
                              (declare (ignore hook))
                              (return-from debugger (list :debugger (type-of condition))))))
       ,form)))

(check-equal "ERROR fails the call with any condition" '(:handler :handler)
  (noting-debugger
   (list (kind-of (call-back (lambda () (error 'plain))))
         (kind-of (dgc:await (dgc:then (dgc:call-async #'+ :call)
                                       (lambda (sum) sum (error 'plain))))))))
(check-equal "SIGNAL does not" 1 (call-back (lambda () (signal 'plain) 1)))
(check-equal "Ctrl-C still reaches the debugger" '(:debugger ext:interactive-interrupt)
  (let ((si:*handler-clusters* '()))
    (noting-debugger (call-back (lambda () (kill (ext:getpid) ext:+sigint+) (sleep 60))))))
(check-equal "and so does BREAK" '(1 nil)
  (let* ((hook :not-entered)
         (ext:*invoke-debugger-hook* (lambda (condition self)
                                       (declare (ignore self))
                                       (setf hook *debugger-hook*)
                                       (continue condition))))
    (list (call-back (lambda () (break) 1)) hook)))
(check "the node is intact" (intactp))

(check-equal "deep callbacks" 100
  (labels ((descend (n) (if (zerop n) 0 (1+ (funcall *call-back* #'descend (1- n))))))
    (descend 100)))
(check-equal "endless callbacks" :handler
  (labels ((forever () (call-back #'forever)))
    (kind-of (forever))))
(check "the node is still intact" (intactp))

;;; Threads and finalizers

(defun in-threads (function)
  (mapcar #'mp:process-join
          (loop for id below 4 collect (mp:process-run-function "test" function id))))

(defun hammer (add)
  (in-threads (lambda (id)
                (loop for n below 100
                      when (zerop (mod n 50)) do (ext:gc t)
                      count (= (+ id n) (funcall add (lambda () id) n))))))

(check-equal "calls from many threads" '(100 100 100 100)
  (hammer (at *peer* (lambda (function n) (+ (funcall function) n)))))

(defvar *with-workers* (spawn-peer :workers 2))
(check-equal "handlers on workers" '(100 100 100 100)
  (hammer (at *with-workers* (lambda (function n) (+ (funcall function) n)))))
(check "a worker serves while the program does not"
  (let ((busy (progn (at *with-workers* (defvar *done* nil))
                     (dgc:call-async *with-workers* :call "(loop until *done* do (sleep 0.001))"))))
    (at *with-workers* (setf *done* t))
    (null (dgc:await busy))))

(check-equal "threads agree on a reference" 1
  (let ((fetch (at *peer* (constantly (lambda () 1)))))
    (length (remove-duplicates (in-threads (lambda (id) (declare (ignore id)) (funcall fetch)))))))

(defun make-garbage (finalizer)
  (dotimes (n 100)
    (ext:set-finalizer (make-array 3) finalizer)))

(check "a finalizer calls"
  (let ((note (at *peer* (defvar *finalized* 0) (lambda () (incf *finalized*)))))
    (make-garbage (lambda (object) (declare (ignore object)) (funcall note)))
    (eventually (lambda () (dgc:collect) (> (at *peer* *finalized*) 50)))))

(defvar *armed* nil)
(check "a finalizer's exit does not cross the library"
  (and (catch 'finalized
         (let ((*armed* t))
           (make-garbage (lambda (object) (when *armed* (throw 'finalized object))))
           (eventually (lambda () (dgc:collect)))))
       ;; A collection that had been jumped out of would be the last that the library paced.
       (let ((paced (statistic :collections-paced)))
         (eventually (lambda () (intactp) (> (statistic :collections-paced) paced))))))

(check "a thread that waits can be killed"
  (let* ((serving nil)
         (thread (mp:process-run-function "test" #'dgc:serve
                                          :until (lambda () (setf serving t) nil))))
    (eventually (lambda () serving))
    (mp:process-kill thread)
    (and (eventually (lambda () (not (mp:process-active-p thread)))) (intactp))))

;;; Ctrl-C

(defvar *released* nil)
(defvar *press-and-hang*
  (at *peer* (lambda (pid released) (kill pid ext:+sigint+) (eventually released))))

(defun press-and-hang ()
  (funcall *press-and-hang* (ext:getpid) (lambda () *released*)))

(check-equal "during a call" :interrupted
  (handler-case (press-and-hang) (ext:interactive-interrupt () :interrupted)))
(check-equal "within a callback" :interrupted
  (handler-case (call-back #'press-and-hang) (ext:interactive-interrupt () :interrupted)))
(check-equal "the call goes on after CONTINUE" t
  (handler-bind ((ext:interactive-interrupt (lambda (condition)
                                              (setf *released* t)
                                              (continue condition))))
    (press-and-hang)))
(check-equal "on a thread that accepts it only while a collection has stopped it" :interrupted
  (handler-case
      (progn (si:call-cfun (si:find-foreign-symbol "tgkill" :default :pointer-void 0) :int
                           '(:int :int :int) (list (ext:getpid) *servicing-thread* ext:+sigint+))
             (dgc:collect)
             (eventually (constantly nil)))
    (ext:interactive-interrupt () :interrupted)))
(check "the node is intact after Ctrl-C" (intactp))
(check "a server is interrupted"
  (progn (kill (at *peer* (ext:getpid)) ext:+sigint+)
         (eventually (lambda () (ignore-errors (at *peer* *interrupted*))))))

(check "quitting in a handler ends the process"
  (progn (failure (at *peer* (ext:quit 0)))
         (eventually (lambda () (dgc:brokenp *peer*)))))

(end-tests)
