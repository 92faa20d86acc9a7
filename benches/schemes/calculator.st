(* A CASE of sixteen arms. Each instance gets another command in each scan. *)
PROGRAM Calculator
VAR_INPUT command : INT; operand : DINT; END_VAR
VAR_OUTPUT value, memory, total, errors : DINT; END_VAR
VAR spare : DINT; END_VAR
CASE command OF
  0: value := operand;
  1: value := value + operand;
  2: value := value - operand;
  3: value := LIMIT(-1000, value, 1000) * operand;
  4: value := value / operand;
  5: value := value MOD operand;
  6: value := -value;
  7: value := MAX(value, operand);
  8: memory := value;
  9: value := memory;
  10: memory := LIMIT(-100000, memory + value, 100000);
  11: spare := value; value := memory; memory := spare;
  12: IF value < 0 THEN errors := errors + 1; ELSE value := TRUNC(SQRT(DINT_TO_LREAL(value))); END_IF;
  13: value := (value + memory) / 2;
  14: IF ABS(value) > 50000 THEN errors := errors + 1; value := 0; END_IF;
  15: total := (total + ABS(value)) MOD 1000003;
END_CASE;
END_PROGRAM
