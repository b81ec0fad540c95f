;; Unpacks one LZ4 block. The packages for Node take at least twice as long.
;; After a change, run `node scripts/assemble-lz4.mjs`.
(module
  (memory (export "memory") 4)

  ;; Gives the end of what it wrote, or -1 if the block is malformed or does not fit. It copies 16 bytes at a time, so
  ;; 32 spare bytes must follow both the input and the output.
  (func (export "unpack") (param $in i32) (param $inEnd i32) (param $out i32) (param $outEnd i32) (result i32)
    (local $outStart i32) (local $token i32) (local $length i32) (local $byte i32)
    (local $distance i32) (local $from i32) (local $to i32)
    (local.set $outStart (local.get $out))
    (block $malformed
      (loop $sequence
        (br_if $malformed (i32.ge_u (local.get $in) (local.get $inEnd)))
        (local.set $token (i32.load8_u (local.get $in)))
        (local.set $in (i32.add (local.get $in) (i32.const 1)))

        ;; Literals. Up to 14 take one copy, and the checks that follow cover them.
        (local.set $length (i32.shr_u (local.get $token) (i32.const 4)))
        (if (i32.lt_u (local.get $length) (i32.const 15))
          (then (v128.store (local.get $out) (v128.load (local.get $in))))
          (else
            (loop $more
              (local.set $byte (i32.load8_u (local.get $in)))
              (local.set $in (i32.add (local.get $in) (i32.const 1)))
              (local.set $length (i32.add (local.get $length) (local.get $byte)))
              (br_if $malformed (i32.gt_u (i32.add (local.get $in) (local.get $length)) (local.get $inEnd)))
              (br_if $more (i32.eq (local.get $byte) (i32.const 255))))
            (br_if $malformed (i32.gt_u (i32.add (local.get $out) (local.get $length)) (local.get $outEnd)))
            (local.set $to (i32.const 0))
            (loop $copy
              (v128.store (i32.add (local.get $out) (local.get $to))
                (v128.load (i32.add (local.get $in) (local.get $to))))
              (br_if $copy (i32.lt_u (local.tee $to (i32.add (local.get $to) (i32.const 16))) (local.get $length))))))
        (local.set $in (i32.add (local.get $in) (local.get $length)))
        (local.set $out (i32.add (local.get $out) (local.get $length)))
        ;; The last sequence has no match.
        (if (i32.eq (local.get $in) (local.get $inEnd)) (then (return (local.get $out))))

        ;; A match: a distance back into the output, and a length of at least 4.
        (local.set $distance (i32.load16_u (local.get $in)))
        (local.set $in (i32.add (local.get $in) (i32.const 2)))
        (br_if $malformed (i32.ge_u (i32.sub (local.get $distance) (i32.const 1))
          (i32.sub (local.get $out) (local.get $outStart))))
        (local.set $length (i32.add (i32.and (local.get $token) (i32.const 15)) (i32.const 4)))
        (if (i32.eq (local.get $length) (i32.const 19))
          (then
            (loop $more
              (br_if $malformed (i32.ge_u (local.get $in) (local.get $inEnd)))
              (br_if $malformed (i32.gt_u (local.get $length) (local.get $outEnd)))
              (local.set $byte (i32.load8_u (local.get $in)))
              (local.set $in (i32.add (local.get $in) (i32.const 1)))
              (local.set $length (i32.add (local.get $length) (local.get $byte)))
              (br_if $more (i32.eq (local.get $byte) (i32.const 255))))))
        (local.set $from (i32.sub (local.get $out) (local.get $distance)))
        (local.set $to (local.get $out))
        (local.set $out (i32.add (local.get $out) (local.get $length)))
        (br_if $malformed (i32.gt_u (local.get $out) (local.get $outEnd)))

        (if (i32.ge_u (local.get $distance) (i32.const 16))
          (then
            (loop $copy
              (v128.store (local.get $to) (v128.load (local.get $from)))
              (local.set $from (i32.add (local.get $from) (i32.const 16)))
              (br_if $copy (i32.lt_u (local.tee $to (i32.add (local.get $to) (i32.const 16))) (local.get $out)))))
          (else
            ;; The match repeats bytes that it writes itself. Each copy gets `distance` of them right, and doubles it.
            (loop $repeat
              (v128.store (local.get $to) (v128.load (local.get $from)))
              (local.set $to (i32.add (local.get $to) (local.get $distance)))
              (if (i32.le_u (local.get $distance) (i32.const 8))
                (then (local.set $distance (i32.shl (local.get $distance) (i32.const 1))))
                (else (local.set $from (i32.add (local.get $from) (local.get $distance)))))
              (br_if $repeat (i32.lt_u (local.get $to) (local.get $out))))))
        (br $sequence)))
    (i32.const -1)))
