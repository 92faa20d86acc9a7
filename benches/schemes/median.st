(* The median of the last fifteen samples, which are kept sorted. Each loop runs as long as the data say. *)
PROGRAM Median
VAR_INPUT sample : DINT; END_VAR
VAR_OUTPUT middle : DINT; END_VAR
VAR history, sorted : ARRAY[0..14] OF DINT; oldest, place : DINT; END_VAR
place := 0;
WHILE sorted[place] <> history[oldest] DO
  place := place + 1;
END_WHILE;
(* The oldest sample leaves a gap, which moves to where the new one belongs. *)
WHILE place < 14 DO
  IF sorted[place + 1] >= sample THEN EXIT; END_IF;
  sorted[place] := sorted[place + 1];
  place := place + 1;
END_WHILE;
WHILE place > 0 DO
  IF sorted[place - 1] <= sample THEN EXIT; END_IF;
  sorted[place] := sorted[place - 1];
  place := place - 1;
END_WHILE;
sorted[place] := sample;
history[oldest] := sample;
oldest := (oldest + 1) MOD 15;
middle := sorted[7];
END_PROGRAM
