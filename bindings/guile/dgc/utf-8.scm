;;; UTF-8 that comes in pieces, which may cut a character in two.

(define-module (dgc utf-8)
  #:use-module (dgc catching)
  #:use-module (ice-9 binary-ports)
  #:use-module (ice-9 match)
  #:use-module (rnrs bytevectors)
  #:export (slice join-characters text-or-bytes))

;; How many of the BYTES make whole characters.
(define (whole-size bytes)
  (let ((size (bytevector-length bytes)))
    (let back ((tail 1))
      (match (and (<= tail (min size 3)) (bytevector-u8-ref bytes (- size tail)))
        (#f size)
        ((? (lambda (byte) (<= #x80 byte #xbf))) (back (1+ tail)))
        (lead (if (< tail (cond ((< lead #x80) 1) ((< lead #xe0) 2) ((< lead #xf0) 3) (else 4)))
                  (- size tail)
                  size))))))

(define (slice bytes start end)
  (let ((part (make-bytevector (- end start))))
    (bytevector-copy! bytes start part 0 (- end start))
    part))

;; Gives two values: the whole characters of KEPT and then BYTES, and the bytes to keep next.
(define (join-characters kept bytes)
  (let* ((all (call-with-output-bytevector
               (lambda (port) (put-bytevector port kept) (put-bytevector port bytes))))
         (size (whole-size all)))
    (values (slice all 0 size) (slice all size (bytevector-length all)))))

;; Gives the BYTES as they are if they are not UTF-8.
(define (text-or-bytes bytes)
  (with-working-catch (catch 'decoding-error (lambda () (utf8->string bytes)) (const bytes))))
