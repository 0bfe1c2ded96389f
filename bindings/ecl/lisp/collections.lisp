;;;; Tables, sequences and generators behind one set of generic functions.  The holder calls them on
;;;; a remote, and the owner's methods "get", "put" and so on call them on the object itself.

(in-package #:dgc)

;; What a weak table gives may be reached only from other processes.
(defun from-table (object table)
  (if (ext:hash-table-weakness table) (regained object) object))

(defgeneric item (collection key &optional default)
  (:documentation "Return what a table has under KEY, or a sequence at that index.  SETF stores.")
  (:method ((table hash-table) key &optional default)
    (multiple-value-bind (value found) (gethash key table default)
      (values (from-table value table) found)))
  (:method ((sequence sequence) index &optional (default nil has-default))
    (cond ((typep index `(integer 0 (,(length sequence)))) (elt sequence index))
          (has-default default)
          (t (error "there is no item ~S among ~D" index (length sequence)))))
  (:method ((remote remote) key &optional (default nil has-default))
    (if has-default (call remote "get" key default) (call remote "get" key))))

(defgeneric (setf item) (value collection key &optional default)
  (:method (value (table hash-table) key &optional default)
    (declare (ignore default))
    (setf (gethash key table) value))
  (:method (value (sequence sequence) index &optional default)
    (declare (ignore default))
    (item sequence index)               ; ELT's own error would carry the whole sequence
    (setf (elt sequence index) value))
  (:method (value (remote remote) key &optional default)
    (declare (ignore default))
    (call remote "put" key value)
    value))

(defgeneric remove-item (table key)
  (:documentation "Remove KEY from TABLE.")
  (:method ((table hash-table) key) (remhash key table))
  (:method ((remote remote) key) (call remote "remove" key)))

(defgeneric item-count (collection)
  (:documentation "Return the number of items in a table or sequence.")
  (:method ((table hash-table)) (hash-table-count table))
  (:method ((sequence sequence)) (length sequence))
  (:method ((remote remote)) (call remote "size")))

;;; Iteration

(defconstant +batch+ 100)
(defconstant +largest-batch+ 10000)

(defstruct (generator (:constructor make-generator (function)) (:copier nil) (:predicate nil))
  (function nil)                        ; NIL once it has given +EOF+
  (failure nil))                        ; what cut the last batch short

(defmethod print-object ((generator generator) stream)
  (print-unreadable-object (generator stream :identity t)
    (prin1 'generator stream)))

(defgeneric iterator (source)
  (:documentation "Return a generator, which goes by reference and can be iterated by any holder.
SOURCE is a sequence, a table (whose items are lists of a key and a value), a stream (of lines), a
remote, or a function that returns the next item or +EOF+.")
  (:method ((generator generator)) generator)
  (:method ((remote remote)) (call remote "iterate"))
  (:method ((function function)) (make-generator function))
  (:method ((list list))
    (make-generator (lambda () (if list (pop list) +eof+))))
  (:method ((vector vector))
    (let ((index -1))
      (make-generator (lambda () (item vector (incf index) +eof+)))))
  (:method ((table hash-table))
    (iterator (loop for key being the hash-keys of table using (hash-value value)
                    collect (list (from-table key table) (from-table value table)))))
  (:method ((stream stream))
    (make-generator (lambda () (read-shared-line stream)))))

(defun next-item (generator)
  (let* ((function (generator-function generator))
         (item (if function (funcall function) +eof+)))
    (when (eq item +eof+)
      (setf (generator-function generator) nil))
    item))

(defgeneric next-items (generator count)
  (:documentation "Return a list of up to COUNT more items, which is empty only at the end.")
  (:method ((remote remote) count) (coerce (call remote "next" count) 'list))
  (:method ((function function) count) (next-items (make-generator function) count))
  (:method ((generator generator) count)
    (check-type count (integer 1))
    (let ((items '())
          (failure (shiftf (generator-failure generator) nil)))
      (when failure
        (error failure))
      ;; The items before an error are delivered first.
      (block batch
        (handler-bind ((error (lambda (condition)
                                (when items
                                  (setf (generator-failure generator) condition)
                                  (return-from batch)))))
          (loop repeat (min count +largest-batch+)
                for item = (next-item generator)
                until (eq item +eof+)
                do (push item items))))
      (nreverse items))))

(defun map-items (function source batch)
  (loop with generator = (iterator source)
        for items = (next-items generator (or batch +batch+))
        while items
        do (mapc function items)))

(defmacro do-items ((variable source &key batch) &body body)
  "As DOLIST, over anything that ITERATOR takes.  It fetches BATCH items at a time, or 100."
  `(block nil
     (map-items (lambda (,variable) ,@body) ,source ,batch)))

(defun list-items (source &key batch)
  "Return a list of all that DO-ITEMS would visit."
  (let ((items '()))
    (map-items (lambda (item) (push item items)) source batch)
    (nreverse items)))
