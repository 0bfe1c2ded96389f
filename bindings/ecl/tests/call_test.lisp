;; Without native data: values, identity, errors, futures, tickets and peers.
(load (merge-pathnames "harness.lisp" *load-truename*))

(check-equal "before the start" '(nil :not-started :not-started)
  (list (dgc:endpoint) (kind-of (dgc:publish "car" #'car)) (kind-of (dgc:serve))))
(check-equal "an unknown option" '(:invalid "there is no option \"no_such\"")
  (failure (dgc:start :no-such 1)))
(check-equal "options of each type"
    (dgc:start :tracing t :log nil :cpu-budget-percent 2.5 :max-queued-bytes "64K" :max-peers 100)
  (dgc:endpoint))
(check-equal "a second start" :started (kind-of (dgc:start)))

(defvar *peer* (spawn-peer))
(defvar *other* (spawn-peer))
(defvar *echo* (at *peer* #'identity))

(defun echo (value)
  (funcall *echo* value))

(defun octets (&rest octets)
  (coerce octets '(vector (unsigned-byte 8))))

;;; Values

(loop for value in (list t nil 0 (- (expt 2 63)) (1- (expt 2 63)) 1.5d0 -0d0
                         ext:double-float-positive-infinity
                         "" (map 'string #'code-char '(65 0 #xe9 #x7ff #x800 #x20ac #xffff #x1f600))
                         '(1 ("two" (3d0)) nil))
      for n from 1
      do (check (format nil "value ~D" n) (equal value (echo value))))

(check "NaN" (ext:float-nan-p (echo (ext:nan))))
(check "octets" (let ((copy (echo (octets 0 255))))
                  (and (equalp copy #(0 255)) (typep copy '(vector (unsigned-byte 8))))))
(check "what changes its type"
  (equal '("name" "key" "Mixed" "c" (1 2) nil nil 0.5d0 "ab")
         (echo (list 'name :key '|Mixed| #\c (vector 1 2) #() :false 0.5
                     (make-array 3 :element-type 'character :initial-contents "abc"
                                   :fill-pointer 2)))))
(check-equal "a hash table" '(2 (1 2) "ten" 0)
  (let ((table (make-hash-table)))
    (setf (gethash "list" table) '(1 2) (gethash 10 table) "ten")
    (let ((copy (echo table)))
      (list (hash-table-count copy) (gethash "list" copy) (gethash 10 copy)
            (hash-table-count (echo (make-hash-table)))))))

(check "what release 0.1.0 refused"
  (let ((data `(,(expt 2 63) ,(- -1 (expt 2 63)) 1/3 #c(1 2) ,pi (1 2 . 3) (("name" . "ada")))))
    (equal data (echo data))))

(loop for (reason value) in `(("surrogate" ,(string (code-char #xd800)))
                              ("circular list" ,(let ((list (list 1 2 3))) (nconc list list)))
                              ("circular" ,(let ((pair (cons 1 2))) (setf (car pair) pair)))
                              ("circular" ,(let ((vector (vector 1 2))) (fill vector vector))))
      do (check reason (destructuring-bind (kind message) (failure (echo value))
                         (and (eq kind :invalid) (search reason message)))))

(check-equal "a result that does not fit" '(:handler "cannot send a circular list")
  (failure (at *peer* (let ((list (list 1))) (nconc list list)))))
(check "native data arrives in its plain form"
  (equal '("name" "key" "c" (1 2) 0.5d0 nil 3/2 nil 3)
         (let ((native (spawn-peer :data :native)))
           (append (at native (list 'name :key #\c #(1 2) 0.5 :false 3/2 dgc:+eof+))
                   (multiple-value-list (at native (floor 7 2)))))))
(check-equal "no values, and several" '(nil 1) (list (at *peer* (values)) (at *peer* (values 1 2))))

;;; Identity

(defstruct account)
(defclass holder () ())

(dolist (object (list (lambda () *peer*) #'car #'print-object (make-account) (make-instance 'holder)
                      (make-array '(2 2)) (make-hash-table :weakness :key)))
  (check (format nil "~A comes home" (type-of object))
    (and (funcall (at *peer* #'dgc:remotep) object) (eq object (echo object)))))

(check "a closure sent in two calls is one reference"
  (let ((closure (lambda () *peer*)))
    (funcall (funcall (at *peer* (lambda (first) (lambda (second) (ext:gc t) (eq first second))))
                      closure)
             closure)))
(check "a reference that is handed on" (eq *echo* (funcall (at *other* #'identity) *echo*)))
(check "a reference is a function" (and (functionp *echo*) (equal '(1 2) (mapcar *echo* '(1 2)))))
(check "a reference prints its host"
  (let ((text (prin1-to-string *echo*)))
    (and (eql 0 (search "#<DGC:REMOTE object" text)) (search (dgc:host *echo*) text))))
(check-equal "a label lasts" '("#<DGC:REMOTE local object \"first\">" t)
  (let ((labelled (dgc:label #'first "first")))
    (ext:gc t)
    (list (prin1-to-string labelled) (eq #'first (echo labelled)))))

;;; Methods and errors

(defvar *counter*
  (at *peer* (let ((count 0))
               (dgc:service :add (lambda (step) (incf count step)) "count" (lambda () count)))))

(check-equal "methods" 5
  (progn (dgc:call *counter* :add 2) (dgc:call *counter* "add" 3) (dgc:call *counter* 'count)))
(check-equal "no such method" '(:no-method :no-method)
  (list (kind-of (funcall *counter*)) (kind-of (dgc:call *echo* :other))))
(check-equal "bad arguments" '(:invalid :invalid :invalid :invalid)
  (list (kind-of (dgc:call 1 :call)) (kind-of (dgc:call *echo* 1))
        (kind-of (dgc:serve :timeout :soon)) (kind-of (dgc:service :odd))))
(check-equal "an error" '(:handler "no account 7") (failure (at *peer* (error "no account ~D" 7))))
(check-equal "an error that cannot be printed" :handler (kind-of (at *peer* (error "~D"))))
(check-equal "there and back" '(:handler "mine")
  (failure (funcall (at *peer* #'funcall) (lambda () (error "mine")))))

;;; Futures and timeouts

(defvar *released* nil)
(defvar *stall* (at *peer* (lambda (released) (dgc:serve :until released))))

(check-equal "a pipeline" '(0 1 2 3 4)
  (mapcar #'dgc:await (loop for n below 5 collect (dgc:call-async *echo* :call n))))
(check-equal "a future's error" :handler (kind-of (dgc:await (dgc:call-async *echo* :call))))
(check-equal "a handler's future is a handle, and its promise is an answer" '(t 3)
  (list (dgc:remotep (at *peer* (dgc:call-async #'+ :call 1 2)))
        (at *peer* (dgc:then (dgc:call-async #'+ :call 1 2) #'identity))))
(check-equal "a full queue holds a call back" '(:busy 1)
  (let ((octets (make-array 40000 :element-type '(unsigned-byte 8))))
    (list (kind-of (dotimes (n 10000) (dgc:call-async *echo* :call octets))) (echo 1))))
(check-equal "waiting, and cancelling" '(t :pending nil :cancelled t)
  (let ((future (dgc:call-async *stall* :call (lambda () *released*))))
    (list (dgc:futurep future) (kind-of (dgc:await future :timeout 1/20)) (dgc:donep future)
          (progn (dgc:cancel future) (kind-of (dgc:await future))) (dgc:donep future))))
(check-equal "a timeout" :timeout
  (let ((dgc:*call-timeout* 0.15))
    (kind-of (funcall *stall* (lambda () *released*)))))
(setf *released* t)

;;; Names and tickets

(check-equal "publish and withdraw" '(3 :not-found)
  (list (funcall (at *peer* (lambda (endpoint) (funcall (dgc:lookup endpoint "add") 1 2)))
                 (progn (dgc:publish :add #'+) (dgc:endpoint)))
        (progn (dgc:withdraw :add) (kind-of (dgc:await (dgc:lookup-async (dgc:endpoint) "add"))))))

(check-equal "tickets" '(3 :ticket-spent :ticket-damaged :ticket-spent :ticket-expired)
  (let ((ticket (at *peer* (dgc:ticket #'+)))
        (revoked (dgc:ticket #'car :lifetime nil)))
    (dgc:revoke revoked)
    (list (funcall (dgc:redeem (format nil " ~A~%" ticket)) 1 2) (kind-of (dgc:redeem ticket))
          (kind-of (dgc:redeem (subseq ticket 1))) (kind-of (dgc:redeem revoked))
          (kind-of (dgc:redeem (dgc:ticket #'car :lifetime 0))))))

;;; Peers

(check-equal "the caller" (list (dgc:self) nil) (list (at *peer* (dgc:caller)) (dgc:caller)))
(check "the descriptor" (plusp (dgc:fd)))

(check-equal "a peer that dies" '(:peer-failed t t t)
  (let ((events '()) (lines '()))
    (dgc:on-peer (lambda (event peer endpoint) (push (list peer event endpoint) events)))
    (dgc:on-log (lambda (level line) (push (list level line) lines)) :level :debug)
    (dgc:set-persistent (dgc:host *other*) t)
    (list (kind-of (at *other* (kill (ext:getpid) ext:+sigkill+)))
          (dgc:brokenp *other*)
          (eventually (lambda ()
                        (eq :failed (second (assoc (dgc:host *other*) events :test #'equal)))))
          (eventually (lambda () (consp lines))))))

(check-equal "it did not stop cleanly" nil (dgc:peer-stopped-p (dgc:host *other*)))

(check-equal "giving up" '(nil :peer-failed)
  (list (dgc:brokenp *echo*) (progn (dgc:give-up (dgc:host *echo*)) (kind-of (echo 1)))))

;; A package that uses DGC shares the names that release 0.1.0 did not export.
(let ((peer (spawn-peer)))
  (check-equal "a program defines the newer names for itself" t
    (at peer
      (dolist (name '(dgc:expose dgc:share dgc:list-methods dgc:forward dgc:remote-stream dgc:item
                      dgc:remove-item dgc:item-count dgc:iterator dgc:do-items dgc:list-items
                      dgc:promise dgc:make-promise dgc:fulfill dgc:reject dgc:then
                      dgc:peer-stopped-p dgc:error-name dgc:error-value dgc:error-field
                      dgc:error-backtrace))
        (eval (list 'defstruct name 'text))
        (eval (list 'defun name '() '(error "the program's own"))))
      (eval '(defconstant dgc:+eof+ :end))
      t))
  (check-equal "and the older ones still work" '("end" 3 (:handler "mine") t)
    (list (at peer :end)
          (funcall (at peer (lambda (add) (dgc:await (dgc:call-async add :call 1 2)))) #'+)
          (failure (funcall (at peer #'funcall) (lambda () (error "mine"))))
          (dgc:remotep (at peer (dgc:call-async #'+ :call))))))

(check-equal "every symbol has a docstring" '()
  (loop for symbol being the external-symbols of :dgc
        unless (some (lambda (type) (documentation symbol type))
                     '(function variable type structure))
          collect symbol))

(end-tests)
