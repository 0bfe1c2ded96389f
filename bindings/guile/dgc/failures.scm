;;; Errors on their way out: an exception as the text, name and value that its caller is sent.

(define-module (dgc failures)
  #:use-module (dgc catching)
  #:use-module (dgc core)
  #:use-module (dgc errors)
  #:use-module (ice-9 exceptions)
  #:use-module (ice-9 match)
  #:use-module (srfi srfi-1)
  #:export (exception->failure stack->backtrace))

(define (exception->text exception)
  (define (print port)
    (cond ((dgc-error? exception)
           (display (exception-message exception) port))
          ((not (eq? (exception-kind exception) '%exception))
           (print-exception port #f (exception-kind exception) (exception-args exception)))
          ((exception-with-message? exception)
           (display (exception-message exception) port)
           (when (exception-with-irritants? exception)
             (for-each (lambda (irritant) (simple-format port " ~s" irritant))
                       (exception-irritants exception))))
          (else (write exception port))))
  (or (false-if-exception (string-trim-right (call-with-output-string print)))
      "an exception that cannot be printed"))

;;; Backtraces

(define max-frames 32)

;; Without the arguments, which may be large or none of the caller's business.  The frames of the
;; interpreter itself say nothing.
(define (frame->text frame)
  (let ((name (frame-procedure-name frame)))
    (match (frame-source frame)
      ((_ "ice-9/eval.scm" . _) #f)
      ((_ (? string? file) line . _)
       (simple-format #f "~a at ~a:~a" (or name "a procedure") file (1+ line)))
      (_ (and name (symbol->string name))))))

(define (stack->backtrace stack)
  (filter-map (lambda (index) (frame->text (stack-ref stack index)))
              (iota (if stack (min max-frames (stack-length stack)) 0))))

;;; Values

(define (table . keys-and-values)
  (let ((table (make-hash-table)))
    (let fill ((rest keys-and-values))
      (match rest
        (() table)
        ((key value . rest) (hash-set! table key value) (fill rest))))))

(define (sendable field)
  (if (%fits-in-error? field) field "(cannot be sent)"))

(define (hyphenated name)
  (string-downcase (string-join (string-split (string-trim (symbol->string name) #\&) #\_) "-")))

(define (type-name component)
  (record-type-name (struct-vtable component)))

(define (field-names component)
  (record-type-fields (struct-vtable component)))

(define (field-values component)
  (map (lambda (index) (sendable (struct-ref component index)))
       (iota (length (field-names component)))))

;; The component that gives a compound exception its name: the first that is the program's own.
(define (principal components)
  (define (among? names) (lambda (component) (memq (type-name component) names)))
  (let ((kinds (remove (among? '(&message &irritants &origin)) components)))
    (match (append (remove (among? '(&exception &error &warning &external-error &programming-error
                                     &assertion-failure))
                           kinds)
                   kinds
                   components)
      ((first . _) first)
      (() (make-error)))))

;; Each of these gives the error's name, followed by the keys and values that are its own.

(define (describe-object exception)
  (let* ((components (simple-exceptions exception))
         (main (principal components)))
    (list (hyphenated (type-name main))
          "type" (symbol->string (type-name main))
          "args" (field-values main)
          "fields" (apply table (append-map list (map hyphenated (field-names main))
                                            (field-values main)))
          "components" (map (lambda (component)
                              (cons (symbol->string (type-name component))
                                    (field-values component)))
                            components))))

(define (describe-throw key arguments)
  (list (hyphenated key) "type" (symbol->string key) "args" (map sendable arguments)))

(define (describe exception)
  (cond ((not (exception? exception))
         (list "raised" "args" (list (sendable exception)) "raised" (list (sendable exception))))
        ((eq? (exception-kind exception) '%exception) (describe-object exception))
        (else (describe-throw (exception-kind exception) (exception-args exception)))))

;; An error from a further process goes on as it came, with this one's frames after its own.
(define (pass-on error backtrace)
  (let ((value (dgc-error-value error)))
    (list (symbol->string (dgc-error-name error))
          (if (and (hash-table? value) (hash-ref value "backtrace"))
              (let ((frames (append (dgc-error-backtrace error) backtrace)))
                (apply table
                       (append (concatenate (hash-map->list list value))
                               (list "backtrace"
                                     (list-head frames (min (length frames) (* 4 max-frames)))))))
              value))))

(define (name-and-value exception backtrace)
  (cond ((not (dgc-error? exception))
         (match (describe exception)
           ((name . parts)
            (list name (apply table "language" "guile" "backtrace" backtrace parts)))))
        ((dgc-error-name exception) (pass-on exception backtrace))
        (else '())))

;; Gives what fail_as takes, in bindings/common/failure.h.  BACKTRACE is a thunk.
(define (exception->failure exception backtrace)
  (with-working-catch
   (cons (exception->text exception)
         (or (and (%native?) (false-if-exception (name-and-value exception (backtrace))))
             '()))))
