;;;; A shared stream: what its owner can open, and the stream that its holder can make of it.

(in-package #:dgc)

;;; Text and octets stand for each other as UTF-8.  Octets are kept in lists here.

(deftype octets ()
  '(vector (unsigned-byte 8)))

(defun encode-character (character)
  (let* ((code (char-code character))
         (trailing (count-if (lambda (least) (>= code least)) '(#x80 #x800 #x10000))))
    (cons (logior (svref #(0 #xc0 #xe0 #xf0) trailing) (ash code (* -6 trailing)))
          (loop for index from (1- trailing) downto 0
                collect (logior #x80 (ldb (byte 6 (* 6 index)) code))))))

(defun decode-character (octets)
  "Return the first character of OCTETS, or :SPLIT or :INVALID, and the octets after it."
  (let* ((lead (pop octets))
         (trailing (typecase lead
                     ((integer 0 #x7f) (return-from decode-character
                                         (values (code-char lead) octets)))
                     ((integer #xc2 #xdf) 1)
                     ((integer #xe0 #xef) 2)
                     ((integer #xf0 #xf4) 3)
                     (t (return-from decode-character (values :invalid octets)))))
         (code (ldb (byte (- 6 trailing) 0) lead)))
    (loop repeat trailing
          do (unless (typep (first octets) '(integer #x80 #xbf))
               (return-from decode-character (values (if octets :invalid :split) octets)))
             (setf code (logior (ash code 6) (logand (pop octets) #x3f))))
    (values (if (and (<= (svref #(0 #x80 #x800 #x10000) trailing) code #x10ffff)
                     (not (<= #xd800 code #xdfff)))
                (code-char code)
                :invalid)
            octets)))

(defun decode (octets)
  "Return the text of OCTETS, or NIL if they are not UTF-8, and those of a split last character."
  (loop with text = (make-string-output-stream)
        while octets
        do (multiple-value-bind (character rest) (decode-character octets)
             (case character
               (:invalid (return nil))
               (:split (loop-finish))
               (t (write-char character text)
                  (setf octets rest))))
        finally (return (values (get-output-stream-string text) octets))))

(defun refuse-as-text ()
  (refuse "a stream needs text, and got bytes that are not UTF-8"))

;;; The owner's side

(defconstant +largest-read+ 65536)

(defun binaryp (stream)
  (subtypep (stream-element-type stream) 'integer))

(defun read-shared-line (stream)
  (if (binaryp stream)
      (loop for octet = (read-byte stream nil)
            until (member octet '(nil 10))
            collect octet into line
            finally (return (multiple-value-bind (text split) (decode line)
                              (cond ((not (or octet line)) +eof+)
                                    ((and text (not split)) text)
                                    (t (coerce line 'octets))))))
      (values (read-line stream nil +eof+))))

;; A Gray stream need not have a method for LISTEN.
(defgeneric input-waiting-p (stream)
  (:method (stream) (ignore-errors (listen stream))))

;; Waits only for the first item, since the rest may not come before the holder has answered.
(defun read-shared (stream count)
  (check-type count (integer 1))
  (let* ((binary (binaryp stream))
         (items (loop for index below (min count +largest-read+)
                      for item = (and (or (zerop index) (input-waiting-p stream))
                                      (if binary (read-byte stream nil) (read-char stream nil)))
                      while item
                      collect item)))
    (if items
        (make-array (length items) :element-type (if binary (stream-element-type stream) 'character)
                                   :initial-contents items)
        +eof+)))

(defvar *split-characters* '()
  "An alist from weak pointers to streams, to the octets of a character that a write has begun.")
(defvar *split-lock* (mp:make-lock :name 'split-characters :recursive t))

(defun exchange-split-character (stream octets)
  "Keep OCTETS for the next write to STREAM, and return those that were kept before."
  (flet ((stream-of (entry) (ext:weak-pointer-value (car entry))))
    (mp:with-lock (*split-lock*)
      (let ((old (find stream *split-characters* :key #'stream-of)))
        (setf *split-characters* (remove-if-not #'stream-of (remove old *split-characters*)))
        (when octets
          (push (cons (ext:make-weak-pointer stream) octets) *split-characters*))
        (cdr old)))))

(defun text-to-write (stream data)
  (let ((begun (exchange-split-character stream '())))
    (cond ((typep data 'octets)
           (multiple-value-bind (text split) (decode (append begun (coerce data 'list)))
             (exchange-split-character stream split)
             (or text (refuse-as-text))))
          (begun (refuse-as-text))
          (t data))))

;; The element type of a stream with two sides is that of its input.
(defun output-side (stream)
  (typecase stream
    (synonym-stream (output-side (symbol-value (synonym-stream-symbol stream))))
    (echo-stream (output-side (echo-stream-output-stream stream)))
    (two-way-stream (output-side (two-way-stream-output-stream stream)))
    (t stream)))

(defun write-shared (stream data)
  (check-type data vector)
  (let ((output (output-side stream)))
    (write-sequence (cond ((not (binaryp output)) (text-to-write stream data))
                          ((stringp data) (coerce (mapcan #'encode-character (coerce data 'list))
                                                  'octets))
                          (t data))
                    output))
  (force-output stream)
  nil)

;;; The holder's side.  It never reads ahead, since others may be reading too.

(defclass proxy-stream (gray:fundamental-character-input-stream
                        gray:fundamental-character-output-stream)
  ((remote :initarg :remote)
   (element-type :initarg :element-type :reader gray:stream-element-type)
   (unread :initform '())               ; characters and octets that were fetched or put back
   (column :initform 0 :reader gray:stream-line-column)
   (unwritten :initform (make-string-output-stream))))

(defun remote-stream (remote &key (element-type 'character))
  "Return a stream that reads from and writes to REMOTE, a stream or port of another process.
Characters are sent at the end of each line, and by FINISH-OUTPUT and CLOSE."
  (make-instance 'proxy-stream :remote remote :element-type element-type))

;; Without native data the end of a file arrives as NIL.
(defun fetch (stream method &rest arguments)
  (let ((data (apply #'call (slot-value stream 'remote) method arguments)))
    (if (eq data +eof+) nil data)))

(defun fetch-more (stream count)
  "Add up to COUNT items to the unread ones.  Return NIL at the end of the file."
  (let ((items (coerce (fetch stream "read" count) 'list)))
    (with-slots (unread) stream
      (setf unread (append unread items)))
    items))

(defun take-octet (stream wanted)
  (with-slots (unread) stream
    (when (or unread (fetch-more stream wanted))
      (when (characterp (first unread))
        (setf unread (append (encode-character (first unread)) (rest unread))))
      (pop unread))))

(defun take-character (stream wanted)
  (with-slots (unread) stream
    (cond ((not (or unread (fetch-more stream wanted))) nil)
          ((characterp (first unread)) (pop unread))
          (t (loop (multiple-value-bind (character rest) (decode-character unread)
                     (unless (and (eq character :split) (fetch-more stream wanted))
                       (setf unread rest)
                       (return (if (characterp character) character (refuse-as-text))))))))))

(defmethod input-waiting-p ((stream proxy-stream))
  (slot-value stream 'unread))

(defmethod gray:stream-read-byte ((stream proxy-stream))
  (or (take-octet stream 1) :eof))

(defmethod gray:stream-read-char ((stream proxy-stream))
  (or (take-character stream 1) :eof))

(defmethod gray:stream-unread-char ((stream proxy-stream) character)
  (push character (slot-value stream 'unread))
  nil)

(defun fetch-line (stream)
  (let ((line (fetch stream "read-line")))
    (if (typep line 'octets)
        (multiple-value-bind (text split) (decode (coerce line 'list))
          (if (and text (not split)) text (refuse-as-text)))
        line)))

(defmethod gray:stream-read-line ((stream proxy-stream))
  (loop for character = (and (slot-value stream 'unread) (take-character stream 1))
        while character
        when (eql character #\Newline)
          return (values (coerce begun 'string) nil)
        collect character into begun
        finally (let ((line (fetch-line stream)))
                  (return (values (if begun (concatenate 'string begun line) line) (not line))))))

(defmethod gray:stream-read-sequence ((stream proxy-stream) sequence &optional (start 0) end)
  (loop with end = (or end (length sequence))
        with binary = (and (not (stringp sequence))
                           (or (binaryp stream)
                               (and (vectorp sequence)
                                    (subtypep (array-element-type sequence) 'integer))))
        for wanted from (- end start) above 0
        for item = (if binary (take-octet stream wanted) (take-character stream wanted))
        while item
        collect item into items
        finally (replace sequence items :start1 start :end1 end)
                (return (+ start (length items)))))

(defun send-unwritten (stream)
  (let ((text (get-output-stream-string (slot-value stream 'unwritten))))
    (when (plusp (length text))
      (fetch stream "write" text))
    nil))

(defmethod gray:stream-write-char ((stream proxy-stream) character)
  (with-slots (unwritten column) stream
    (write-char character unwritten)
    (setf column (if (char= character #\Newline) 0 (1+ column)))
    (when (zerop column)
      (send-unwritten stream)))
  character)

(defmethod gray:stream-write-sequence ((stream proxy-stream) sequence &optional (start 0) end)
  (let ((data (subseq sequence start end)))
    (if (every #'characterp data)
        (map nil (lambda (character) (write-char character stream)) data)
        (progn (send-unwritten stream)
               (fetch stream "write" (coerce data 'octets)))))
  sequence)

(defmethod gray:stream-write-byte ((stream proxy-stream) byte)
  (gray:stream-write-sequence stream (list byte))
  byte)

(defmethod gray:stream-force-output ((stream proxy-stream))
  (send-unwritten stream))

(defmethod gray:stream-finish-output ((stream proxy-stream))
  (send-unwritten stream))

;; An owner that has not opened "close" keeps its stream open.
(defmethod gray:close ((stream proxy-stream) &key abort)
  (when (open-stream-p stream)
    (unless abort
      (send-unwritten stream))
    (block closing
      (handler-bind ((dgc-error (lambda (condition)
                                  (when (or abort (eq (error-kind condition) :no-method))
                                    (return-from closing)))))
        (fetch stream "close"))))
  (call-next-method))
