;; Objects that are shared as they are, conditions, and later answers.
(load (merge-pathnames "harness.lisp" *load-truename*))

(dgc:start :data :native)
(defvar *peer* (spawn-peer :data :native))

;;; Instances and structures

(in-both *peer*
  (defclass book () ((title :initform "Untitled" :accessor title) (secret :reader secret)))
  (defclass novel (book) ())
  (defgeneric cite (book &optional page &key style)
    (:method ((book book) &optional (page 1) &key (style :short)) (list (title book) page style))))
(at *peer*
  (defstruct point x y)
  (defun chapters (book) (list (title book) '(1 . 2)))
  (dgc:expose 'book '(title (setf title) (:quote cite) (:iterate chapters)))
  (dgc:expose 'point '((:x point-x) (:set-x (setf point-x)))))
(dgc:forward '(title (setf title) (:quote cite) secret x (setf x)))

(defvar *book* (at *peer* (defparameter *book* (make-instance 'novel)) *book*))

(check-equal "an accessor, here and there" '("Emma" "Emma" "Emma" "Untitled")
  (list (setf (title *book*) "Emma") (title *book*) (at *peer* (title *book*))
        (title (make-instance 'book))))
(check-equal "optional and keyword arguments" '(("Emma" 1 :short) ("Emma" 7 :long))
  (list (cite *book*) (cite *book* 7 :style :long)))
(check-equal "iterating over an instance" '("Emma" (1 . 2)) (dgc:list-items *book*))
(check-equal "a structure" 3
  (let ((point (at *peer* (make-point :x 1)))) (incf (x point) 2) (x point)))
(check-equal "nothing is open that was not named" '(:no-method :no-method :no-method)
  (list (kind-of (secret *book*)) (kind-of (dgc:call (at *peer* (make-point)) :y))
        (kind-of (dgc:item-count (at *peer* (dgc:share (vector 1) '(:get)))))))
(check-equal "one instance opens more than its class" '(1 :no-method)
  (list (dgc:call (at *peer* (dgc:share (make-point :y 1) '(point-y))) :point-y)
        (kind-of (dgc:call (at *peer* (make-point :y 1)) :point-y))))
(check-equal "listing methods"
    '((("iterate" "quote" "set-title" "title") "novel") (("call") "car") (("a") "service")
      (() "random-state"))
  (mapcar (lambda (object) (multiple-value-list (dgc:list-methods object)))
          (list* *book* (at *peer* (list #'car (dgc:service :a #'car) *random-state*)))))
(check-equal "bad operations" '(:invalid :invalid :invalid :invalid :invalid)
  (list (kind-of (dgc:expose 'no-such-class '())) (kind-of (dgc:expose 'book '(:no-such)))
        (kind-of (dgc:share (vector) '(1))) (kind-of (dgc:share '(1) '()))
        (kind-of (dgc:forward '(car)))))

;;; Tables, vectors and generators

(defvar *table*
  (at *peer* (defparameter *table* (make-hash-table :test 'equal))
    (dgc:share *table* '(:get :put :remove :size :iterate))))

(check-equal "a table" '(2 (nil nil) :none 1 ((a 2)) 2 t)
  (progn (setf (dgc:item *table* 'a) 1 (dgc:item *table* "a") 5)
         (list (incf (dgc:item *table* 'a)) (multiple-value-list (dgc:item *table* :a))
               (dgc:item *table* :a :none)
               (progn (dgc:remove-item *table* "a") (dgc:item-count *table*))
               (dgc:list-items *table*) (at *peer* (values (gethash 'a *table*)))
               (eq *table* (at *peer* *table*)))))
(check-equal "a vector" '(:b (1 :b) :handler)
  (let ((vector (at *peer* (dgc:share (vector 1 2) '(:get :put :iterate)))))
    (list (setf (dgc:item vector 1) :b) (dgc:list-items vector) (kind-of (dgc:item vector 2)))))
(check "what is shared does not rub off on a later object at its address"
  (at *peer* (loop repeat 3000 for n from 0
                   when (zerop (mod n 1000)) do (ext:gc t)
                   do (dgc:share (vector 1) '(:get))
                   never (dgc::sharing-of (vector 1)))))
(check-equal "and the table is still shared" 1 (dgc:item-count (at *peer* *table*)))

(defun counter (&optional (end '(progn)))
  (funcall *peer* (prin1-to-string `(let ((n 0)) (dgc:iterator (lambda () ,end (incf n)))))))

(check-equal "an endless generator, in batches" '(250 4)
  (let ((counter (counter))
        (before (statistic :calls-sent)))
    (list (dgc:do-items (n counter) (when (= n 250) (return n)))
          (- (statistic :calls-sent) before))))
(check-equal "the items before an error are not lost" '((2 1) (:handler "broken"))
  (let* ((seen '())
         (failure (failure (dgc:do-items (n (counter '(when (= n 2) (error "broken"))))
                             (push n seen)))))
    (list seen failure)))
(check-equal "a batch of pairs, and a bad size" '(((1 . 2) (3 . 4)) :handler)
  (list (dgc:list-items (at *peer* (dgc:iterator '((1 . 2) (3 . 4)))) :batch 5)
        (kind-of (dgc:call (counter) :next 0))))

;;; Streams

(check-equal "reading" '(#\o "one" "" "tw" "o" :end :end)
  (with-open-stream (stream (dgc:remote-stream
                             (at *peer* (dgc:share (make-string-input-stream
                                                    (format nil "one~2%two"))
                                                   '(:read-line :read)))))
    (list (peek-char nil stream) (read-line stream) (read-line stream)
          (let ((buffer (make-string 2))) (read-sequence buffer stream) buffer)
          (read-line stream) (read-line stream nil :end) (read-char stream nil :end))))
(check-equal "writing and closing" (list (format nil "1~%two") nil)
  (let ((remote (at *peer* (defparameter *text* (make-string-output-stream))
                  (defparameter *output* (make-broadcast-stream *text*))
                  (dgc:share *output* '(:write :close)))))
    (with-open-stream (stream (dgc:remote-stream remote))
      (format stream "~D~&~&two" 1))
    (at *peer* (list (get-output-stream-string *text*) (open-stream-p *output*)))))
(check-equal "octets" '(7 8 9 :end)
  (let ((stream (dgc:remote-stream
                 (at *peer* (let ((octets (make-array 3 :element-type '(unsigned-byte 8))))
                              (dgc:share (make-two-way-stream
                                          (ext:make-sequence-input-stream octets)
                                          (ext:make-sequence-output-stream
                                           (make-array 3 :element-type '(unsigned-byte 8)
                                                         :displaced-to octets :fill-pointer 0)))
                                         '(:read :write))))
                 :element-type '(unsigned-byte 8))))
    (write-byte 7 stream)
    (write-sequence #(8 9) stream)
    (loop repeat 4 collect (read-byte stream nil :end))))

;; The writer ends after 20 s, so a read that waits for more comes back with the "!".
(dolist (type '(character (unsigned-byte 8)))
  (check-equal "a read gives what a pipe has" '(97 98 99)
    (multiple-value-bind (pipe code process)
        (ext:run-program "sh" '("-c" "printf abc; timeout 20 cat; printf !") :wait nil)
      (declare (ignore code))
      (with-open-stream (input (ext:make-stream-from-fd
                                (si:call-cfun (si:find-foreign-symbol "dup" :default :pointer-void 0)
                                              :int '(:int)
                                              (list (ext:file-stream-fd
                                                     (two-way-stream-input-stream pipe))))
                                :input :element-type type
                                :external-format (if (eq type 'character) :utf-8 :default)))
        (prog1 (map 'list (if (eq type 'character) #'char-code #'identity)
                    (dgc:call (dgc:share input '(:read)) :read 100))
          (close (two-way-stream-output-stream pipe))
          (ext:external-process-wait process t))))))

(defun octets (&rest octets)
  (coerce octets '(vector (unsigned-byte 8))))

(defvar *wide* (map 'string #'code-char '(#x61 #xe9 #x20ac #x1f600)))
(defvar *wide-octets* '(#x61 #xc3 #xa9 #xe2 #x82 #xac #xf0 #x9f #x98 #x80))

(defun reading (source &rest options)
  (apply #'dgc:remote-stream
         (dgc:share (if (stringp source)
                        (make-string-input-stream source)
                        (ext:make-sequence-input-stream (apply #'octets source)))
                    '(:read :read-line))
         options))

(check-equal "bytes are read as text" (list *wide* *wide* *wide* *wide* :end)
  (let ((stream (reading (append *wide-octets* *wide-octets* *wide-octets* '(10) *wide-octets*))))
    (list (coerce (loop repeat 4 collect (read-char stream)) 'string)
          (let ((buffer (make-string 4))) (read-sequence buffer stream) buffer)
          (progn (peek-char nil stream) (read-line stream))
          (read-line stream) (read-line stream nil :end))))
(check-equal "text is read as bytes" (list *wide-octets* (apply #'octets *wide-octets*) :end)
  (let ((stream (reading (concatenate 'string *wide* *wide*) :element-type '(unsigned-byte 8)))
        (buffer (make-array 10 :element-type '(unsigned-byte 8))))
    (list (loop repeat 10 collect (read-byte stream))
          (progn (read-sequence buffer stream) buffer) (read-byte stream nil :end))))
(check-equal "a line that comes as bytes" *wide*
  (read-line (dgc:remote-stream
              (dgc:service :read-line (lambda () (apply #'octets *wide-octets*))))))
(check-equal "lines that were fetched along with bytes" '(2 "" "b" "c")
  (let ((stream (reading (format nil "~C~%b~%c" (code-char #xe9)))))
    (list (read-sequence (octets 0 0) stream) (read-line stream) (read-line stream)
          (read-line stream))))
(check-equal "what is not UTF-8 is refused as text, and reading goes on"
    '((:invalid #\a) (:invalid #\a) (:invalid #\a) (:invalid #\a) (:invalid :end))
  (loop for source in '((#xff 97) (#xc3 97) (#xe0 #x80 #x80 97) (#xed #xa0 #x80 97) (#xe2 #x82))
        for stream = (reading source)
        collect (list (kind-of (read-char stream)) (read-char stream nil :end))))
(check-equal "bytes are written as text, however they are split" (list *wide* *wide*)
  (let ((outputs (loop repeat 2 collect (dgc:share (make-string-output-stream) '(:write)))))
    (dolist (octet *wide-octets* (mapcar #'get-output-stream-string outputs))
      (dolist (output outputs)
        (dgc:call output :write (octets octet))))))
(check-equal "a write that is not UTF-8 is refused whole" '(:handler :no-error :handler "b")
  (let ((output (dgc:share (make-string-output-stream) '(:write))))
    (list (kind-of (dgc:call output :write (octets 97 #xff)))
          (kind-of (dgc:call output :write (octets #xc3)))
          (kind-of (dgc:call output :write "a"))
          (progn (dgc:call output :write "b") (get-output-stream-string output)))))
(check-equal "text is written as bytes" *wide-octets*
  (let ((written (make-array 20 :element-type '(unsigned-byte 8) :fill-pointer 0)))
    (dgc:call (dgc:share (make-two-way-stream (make-string-input-stream "")
                                              (ext:make-sequence-output-stream written))
                         '(:write))
              :write *wide*)
    (coerce written 'list)))

;;; Labels

(defun label-there (object)
  (let ((text (funcall (at *peer* (lambda (object) (dgc::perform "describe" object))) object)))
    (subseq text (1+ (position #\" text)) (position #\" text :from-end t))))

(check-equal "objects are labelled without being asked" '("novel" "hash-table" "chapters" "lambda")
  (mapcar #'label-there (list* *book* *table* (at *peer* (list #'chapters (lambda () 1))))))
(check-equal "a label lasts until the object is first sent" "origin"
  (progn (at *peer* (defparameter *point* (dgc:share (make-point) '() :label "origin")) nil)
         (at *peer* (dgc:collect) (dgc:collect))
         (label-there (at *peer* *point*))))

;;; Conditions

(defvar *initialized* 0)
(in-both *peer*
  (define-condition queue-full (error)
    ((limit :initarg :limit :reader limit) (note :initform (incf *initialized*) :initarg :note))
    (:report (lambda (condition stream) (format stream "full at ~D" (limit condition))))))
(at *peer*
  (define-condition only-there (error) ((size :initarg :size) (load :initarg :load)))
  (defun inner () (error 'queue-full :limit 100 :note 'late))
  (defun outer () (list (inner))))

(defmacro caught (form)
  `(handler-case (progn ,form nil) (error (condition) condition)))

(check-equal "a condition keeps its type, slots and text" '(100 late "full at 100" :handler 0)
  (handler-case (at *peer* (outer))
    (queue-full (condition)
      (list (limit condition) (slot-value condition 'note) (princ-to-string condition)
            (dgc:error-kind condition) *initialized*))))
(check-equal "and brings a backtrace" '("inner" "outer" "method call of outer")
  (dgc:error-backtrace (caught (funcall (at *peer* #'outer)))))
(check "also when it is passed on"
  (typep (caught (funcall (at *peer* #'funcall) (lambda () (at *peer* (outer))))) 'queue-full))
(check-equal "a handler overflows the stack" '("stack-overflow" 41 "Emma")
  (let ((condition (caught (at *peer* (labels ((deeper () (1+ (deeper)))) (deeper))))))
    (list (dgc:error-name condition) (length (dgc:error-backtrace condition)) (title *book*))))
(check-equal "a standard condition" '(7 list)
  (let ((condition (caught (at *peer* (error 'type-error :datum 7 :expected-type 'list)))))
    (list (type-error-datum condition) (type-error-expected-type condition))))
(check-equal "a format control does not travel" '("~A" ("no 7"))
  (let ((condition (caught (at *peer* (error "no ~D" 7)))))
    (list (simple-condition-format-control condition)
          (simple-condition-format-arguments condition))))
(check-equal "a type that is unknown here, and a field that cannot be sent"
    '(dgc:dgc-error "only-there" 3 "#1=(1 . #1#)")
  (let ((condition (caught (at *peer* (let ((list (list 1)))
                                        (error 'only-there :size 3 :load (nconc list list)))))))
    (list (type-of condition) (dgc:error-name condition) (dgc:error-field condition :size)
          (dgc:error-field condition "load"))))
(check-equal "another language's error, by its name and arguments" '(5 6)
  (let ((condition (dgc::condition-from-failure "handler" "" "queue-full"
                                                (dgc::as-map "args" '(5 6)))))
    (list (limit condition) (slot-value condition 'note))))
(check "no error becomes what is not one"
  (loop for (name value) in `(("book" 1) ("error" nil) ("queue-full" ,(dgc::as-map "args" '(1 . 2)))
                              ("x" ,(dgc::as-map "language" "lisp"
                                                 "type" "EXT::INTERACTIVE-INTERRUPT")))
        always (typep (dgc::condition-from-failure "handler" "" name value)
                      '(and dgc:dgc-error (not book) (not ext:interactive-interrupt)))))

;;; Later answers

(defvar *promising* (at *peer* (lambda () (defparameter *promise* (dgc:make-promise)) *promise*)))

(check-equal "a handler returns a promise" '(nil (1 :two) :invalid)
  (let ((future (dgc:call-async *promising* :call)))
    (list (progn (at *peer* nil) (dgc:donep future))
          (progn (at *peer* (dgc:fulfill *promise* 1 :two) nil)
                 (multiple-value-list (dgc:await future)))
          (at *peer* (kind-of (dgc:fulfill *promise* 3))))))
(check-equal "which is rejected" 9
  (let ((future (dgc:call-async *promising* :call)))
    (at *peer* (dgc:reject *promise* 'queue-full :limit 9 :note 0) nil)
    (limit (caught (dgc:await future)))))
(check "or dropped"
  (let ((futures (loop with dropping = (at *peer* #'dgc:make-promise)
                       repeat 20 collect (dgc:call-async dropping :call))))
    (equal "dgc.unanswered"
           (dgc:error-name (caught (dgc:await (eventually (lambda ()
                                                            (at *peer* (dgc:collect))
                                                            (find-if #'dgc:donep futures)))))))))
(check-equal "a handler returns a future" 3
  (funcall (at *peer* (lambda (add) (dgc:call-async add :call 1 2))) #'+))
(check-equal "another thread fulfills" 4
  (let ((promise (dgc:make-promise)))
    (mp:process-run-function "test" #'dgc:fulfill promise 4)
    (dgc:await promise)))
(check-equal "calls on a result that has yet to come" '(nil "Emma" "Emma")
  (let* ((book (dgc:call-async *promising* :call))
         (title (dgc:call-async book :title)))
    (list (dgc:donep title)
          (progn (at *peer* (dgc:fulfill *promise* *book*) nil) (dgc:await title))
          (dgc:call book :title))))
(check-equal "callbacks are chained" '(4 "Emma")
  (let ((sum (dgc:then (dgc:call-async (at *peer* #'floor) :call 7 2) #'+)))
    (list (dgc:await sum)
          (dgc:await (dgc:then sum (lambda (sum) sum (dgc:call-async *book* :title)))))))
(check-equal "and pass errors along" '(100 (:handler "mine") :handler)
  (let ((failing (dgc:call-async (at *peer* #'outer) :call))
        (fine (dgc:call-async *book* :title)))
    (list (dgc:await (dgc:then (dgc:then failing #'identity) #'identity #'limit))
          (failure (dgc:await (dgc:then fine (lambda (title) title (error "mine")))))
          (kind-of (dgc:await (dgc:then fine (constantly (string (code-char #xd800)))))))))
(check-equal "a jump out of a callback rejects its promise"
    '(:thrown (:handler "the callback made a non-local exit"))
  (let ((promise nil))
    (list (catch 'out
            (setf promise (dgc:then (dgc:call-async *book* :title)
                                    (lambda (title) title (throw 'out :thrown))))
            (dgc:await promise))
          (failure (dgc:await promise :timeout 10)))))

(end-tests)
