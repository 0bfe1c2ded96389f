;;; Reads and writes a shared port for its holders.  Text and bytes stand for each other as UTF-8.

(define-module (dgc ports)
  #:use-module (dgc errors)
  #:use-module (dgc utf-8)
  #:use-module (ice-9 binary-ports)
  #:use-module (ice-9 iconv)
  #:use-module (ice-9 rdelim)
  #:use-module (ice-9 textual-ports)
  #:use-module (rnrs bytevectors)
  #:use-module (srfi srfi-11)
  #:export (read-port read-port-line write-port close-written-port))

;; Guile marks a binary port only by giving it this encoding.
(define binary-encoding "ISO-8859-1")

(define (binary? port)
  (equal? (port-encoding port) binary-encoding))

;;; Reading

;; char-ready? is always true of a custom port.  One that has a position is taken not to wait.
(define (ready? port)
  (if (file-port? port) (char-ready? port) (false-if-exception (ftell port))))

;; Up to COUNT bytes of a PORT that has at least one in its buffer.
(define (bytes-at-hand port count)
  (define buffer (make-bytevector (min count 16384)))
  (call-with-output-bytevector
   (lambda (taken)
     (let loop ((left count))
       (let ((size (get-bytevector-some! port buffer 0 (min left (bytevector-length buffer)))))
         (put-bytevector taken buffer 0 size)
         (when (and (< size left) (ready? port) (not (eof-object? (lookahead-u8 port))))
           (loop (- left size))))))))

(define max-character-size 4)

;; The bytes are only counted here, so that PORT decodes them by its own rules.  A character that
;; is not all there yet counts as a replacement character.
(define (text-at-hand port count)
  (let* ((bytes (bytes-at-hand port (* max-character-size count)))
         (text (bytevector->string bytes (port-encoding port) 'substitute))
         (whole (string-length (string-trim-right text #\xfffd))))
    (unget-bytevector port bytes)
    (get-string-n port (max 1 (min count whole)))))

;; Waits only for the first item, since the rest may not come before the holder has answered.
(define (read-port port count)
  (cond ((eof-object? (peek-char port)) (read-char port))
        ((binary? port) (bytes-at-hand port count))
        (else (text-at-hand port count))))

(define (read-port-line port)
  (let ((line (read-line port)))
    (if (and (string? line) (binary? port))
        (text-or-bytes (string->bytevector line binary-encoding))
        line)))

;;; Writing

;; From ports to the start of a character that the next write is to complete.
(define split-characters (make-weak-key-hash-table))

(define (take-split-character! port)
  (let ((kept (hashq-ref split-characters port #vu8())))
    (hashq-remove! split-characters port)
    kept))

;; A file, pipe or socket that has the locale's encoding may be meant for any bytes.
(define (takes-bytes? port)
  (or (binary? port)
      (and (file-port? port) (member (port-encoding port) '("UTF-8" "ANSI_X3.4-1968" "US-ASCII")))))

(define (write-as-text port bytes)
  (let*-values (((whole rest) (join-characters (take-split-character! port) bytes))
                ((text) (text-or-bytes whole)))
    (unless (string? text)
      (refuse "the port takes text, and the bytes are not UTF-8"))
    (put-string port text)
    (unless (zero? (bytevector-length rest))
      (hashq-set! split-characters port rest))))

(define (write-port port data)
  (let ((bytes (cond ((string? data) (string->utf8 data))
                     ((bytevector? data) data)
                     (else (refuse "write takes a string or bytes")))))
    (if (takes-bytes? port) (put-bytevector port bytes) (write-as-text port bytes))
    (force-output port)))

(define (close-written-port port)
  (close-port port)
  (unless (zero? (bytevector-length (take-split-character! port)))
    (refuse "the port was closed in the middle of a character")))
