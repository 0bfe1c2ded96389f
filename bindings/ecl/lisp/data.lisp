;;;; The data that travels as a plain form with a tag and a detail.  The extension converts lists,
;;;; strings and small numbers by itself.  What arrives is never given to EVAL or the reader.

(in-package #:dgc)

;;; Forms for the extension

(defvar *array-mark* (make-symbol "ARRAY"))

(defun as-array (list)
  "Have LIST sent as an array, even if it is empty or looks like an association list."
  (cons *array-mark* list))

(defun as-map (&rest keys-and-values)
  (let ((table (make-hash-table :test 'equal :size (length keys-and-values))))
    (loop for (key value) on keys-and-values by #'cddr
          do (setf (gethash key table) value))
    table))

(defstruct (several (:constructor several (values)) (:copier nil) (:predicate nil))
  (values nil :read-only t))

(defun as-result (values)
  "Return what to send for the list of a function's VALUES."
  (if (and *native* (/= (length values) 1))
      (several values)
      (first values)))

;;; Symbols

;; FOO is how the reader spells foo, so only a name with lower-case letters keeps its case.
(defun plain-name (name)
  (let ((string (string name)))
    (if (and (symbolp name) (string= string (string-upcase string)))
        (string-downcase string)
        string)))

(defun lisp-name (plain-name)
  (if (some #'upper-case-p plain-name) plain-name (string-upcase plain-name)))

;; The detail is the package's name or NIL, and then the exact name if it cannot be guessed.
(defun take-symbol-apart (symbol)
  (let* ((plain (plain-name symbol))
         (package (symbol-package symbol))
         (name (unless (string= (lisp-name plain) symbol)
                 (list (symbol-name symbol)))))
    (cond ((not (keywordp symbol))
           (values t plain "symbol"
                   (cons (if package (package-name package) (get symbol 'package-name)) name)))
          (t (values t plain "keyword" (and name (cons "KEYWORD" name)))))))

;; A peer can make no package, and add to no locked one.  Such a symbol remembers where it belongs.
(defun make-homeless-symbol (name package-name)
  (let ((symbol (make-symbol name)))
    (when package-name
      (setf (get symbol 'package-name) package-name))
    symbol))

(defun symbol-in (name package-name)
  (let ((package (and package-name (find-package package-name))))
    (multiple-value-bind (symbol status) (and package (find-symbol name package))
      (cond (status symbol)
            ((and package (ignore-errors (intern name package))))
            (t (make-homeless-symbol name package-name))))))

(defun put-symbol-together (plain detail default-package)
  (if (typep detail '(cons (or string null) (or null (cons string null))))
      (symbol-in (or (second detail) (lisp-name plain)) (first detail))
      (symbol-in (lisp-name plain) (package-name default-package))))

;;; Numbers

(defun finitep (float)
  (not (or (ext:float-nan-p float) (ext:float-infinity-p float))))

(defun nearest-double (real)
  (cond ((and (floatp real) (not (finitep real))) (coerce real 'double-float))
        ((> real most-positive-double-float) ext:double-float-positive-infinity)
        ((< real most-negative-double-float) ext:double-float-negative-infinity)
        (t (coerce real 'double-float))))

(defun take-number-apart (number)
  (etypecase number
    (integer (values t (write-to-string number :base 10 :radix nil :readably nil) "integer"))
    (ratio (values t (nearest-double number) "ratio"
                   (list (numerator number) (denominator number))))
    (complex (values t (list (realpart number) (imagpart number)) "complex"))
    (long-float
     (if (finitep number)
         (multiple-value-bind (significand exponent sign) (integer-decode-float number)
           (values t (nearest-double number) "long-float" (list (* sign significand) exponent)))
         (values t (nearest-double number) "lisp.long-float")))))

;; By halves, since PARSE-INTEGER takes quadratic time.
(defun parse-digits (digits start end)
  (if (< (- end start) 200)
      (values (parse-integer digits :start start :end end))
      (let ((middle (floor (+ start end) 2)))
        (+ (* (parse-digits digits start middle) (expt 10 (- end middle)))
           (parse-digits digits middle end)))))

(defun put-integer-together (text)
  (if (char= (char text 0) #\-)
      (- (parse-digits text 1 (length text)))
      (parse-digits text 0 (length text))))

;; The processor reports an overflow of a long float too late for a handler here, so none may occur.
(defun put-long-float-together (nearest significand exponent)
  (let ((bits (integer-length (abs significand))))
    (if (and (<= 1 bits (float-digits 1l0))
             (<= (+ bits exponent) (nth-value 1 (decode-float most-positive-long-float))))
        (scale-float (coerce significand 'long-float) exponent)
        (coerce nearest 'long-float))))

;;; Arrays.  The detail is the name of the element type, and then the dimensions.

(defun take-array-apart (array)
  (let ((type (array-element-type array)))
    (flet ((detail (dimensions) (cons (symbol-name type) dimensions)))
      (cond ((not (vectorp array))
             (values t (as-array (loop for index below (array-total-size array)
                                       collect (row-major-aref array index)))
                     "vector" (detail (array-dimensions array))))
            ((typep array '(vector (unsigned-byte 8))) (values t array))
            (t (values t array "vector" (unless (eq type t) (detail (list (length array))))))))))

(defun make-detailed-array (items type-name dimensions)
  (let ((type (find type-name (remove nil si::+upgraded-array-element-types+) :test #'string=)))
    (when (and type
               (< (length dimensions) array-rank-limit)
               (every (lambda (dimension) (typep dimension '(and fixnum (integer 0)))) dimensions)
               (= (reduce #'* dimensions) (length items))
               (every (lambda (item) (typep item type)) items))
      (loop with array = (make-array dimensions :element-type type)
            for item in items and index from 0
            do (setf (row-major-aref array index) item)
            finally (return array)))))

(defun put-array-together (items detail)
  (or (and (consp detail) (ignore-errors (make-detailed-array items (first detail) (rest detail))))
      (coerce items 'simple-vector)))

;;; Pathnames

(defun take-pathname-apart (pathname)
  (values t (ignore-errors (namestring pathname)) "lisp.pathname"
          (list (pathname-directory pathname) (pathname-name pathname) (pathname-type pathname)
                (pathname-version pathname))))

(defun put-pathname-together (detail)
  (destructuring-bind (directory name type version) detail
    (make-pathname :directory directory :name name :type type :version version :defaults #p"")))

;;; What the extension calls

;; Reading a weak table would need the barrier.
(defun copiedp (object)
  (and (typecase object
         (hash-table (not (ext:hash-table-weakness object)))
         (array (or *native* (vectorp object)))
         (pathname (and *native* (not (typep object 'logical-pathname)))))
       (not (sharing-of object))))

(defun take-apart (object)
  "Return NIL if OBJECT goes by reference.  Otherwise return T, its plain form, and perhaps a tag
and a detail.  A vector, a table and :FALSE are their own plain forms."
  (cond ((eq object '+eof+) (values t nil "eof"))
        ((eq object :false) (values t object (and *native* "lisp.false")))
        ((symbolp object) (if *native* (take-symbol-apart object) (values t (plain-name object))))
        ((numberp object) (take-number-apart object))
        ((typep object 'several)
         (let ((values (several-values object)))
           (values t (first values) "values" (and values (as-array (rest values))))))
        ((not (copiedp object)) nil)
        ((not *native*) (values t object))
        ((arrayp object) (take-array-apart object))
        ((pathnamep object) (take-pathname-apart object))
        ((member (hash-table-test object) '(eq eql equalp))
         (values t object "lisp.table" (symbol-name (hash-table-test object))))
        (t (values t object))))

(defun put-together (tag plain detail)
  "Return the object that TAKE-APART, or its like in another language, has described.  The shapes
of the common tags have been checked.  Parts that make no sense give the plain form."
  (flet ((is (name) (string= tag name)))
    (handler-case
        (cond ((is "keyword") (put-symbol-together plain detail :keyword))
              ((is "symbol") (put-symbol-together plain detail *home-package*))
              ((is "vector") (put-array-together plain detail))
              ((is "single-float") (coerce plain 'single-float))
              ((is "integer") (put-integer-together plain))
              ((is "ratio") (/ (first detail) (second detail)))
              ((is "complex") (complex (first plain) (second plain)))
              ((is "long-float") (put-long-float-together plain (first detail) (second detail)))
              ((is "lisp.long-float") (coerce plain 'long-float))
              ((is "lisp.false") (or plain :false))
              ((is "lisp.pathname") (put-pathname-together detail))
              (t plain))
      (error () plain))))
