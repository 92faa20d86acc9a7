(* Books goods into and out of a store. Each instance reads and writes other elements of the arrays. *)
PROGRAM Stock
VAR_INPUT item, amount : DINT; END_VAR
VAR_OUTPUT weight, refused, fullest : DINT; END_VAR
VAR CONSTANT unit_weight : ARRAY[0..7] OF DINT := [2, 3, 5, 8, 12, 20, 35, 50]; END_VAR
VAR held : ARRAY[0..63] OF DINT; aisle_weight : ARRAY[0..7] OF DINT; aisle, change : DINT; END_VAR
aisle := item / 8;
change := amount * unit_weight[item MOD 8];
IF held[item] + amount < 0 OR aisle_weight[aisle] + change > 3000 THEN
  refused := refused + 1;
ELSE
  held[item] := held[item] + amount;
  aisle_weight[aisle] := aisle_weight[aisle] + change;
  weight := weight + change;
  IF held[item] > held[fullest] THEN fullest := item; END_IF;
END_IF;
END_PROGRAM
