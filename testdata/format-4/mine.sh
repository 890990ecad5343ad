# A worker whose estimate comes from its seed.
exec 3<"$NPLEAP_REQUESTS" 4>"$NPLEAP_ANSWERS"
echo '{"protocol": 1}' >&4
while read -r line <&3; do
  id=${line#'{"id":'}
  seed=${line#*'"seed":'}
  row='"estimand": "hazard-ratio", "time": 18, "se": 0.1, "lower": 0.05, "upper": 1.2, "estimate": 0.'${seed%%,*}
  echo "{\"id\": ${id%%,*}, \"rows\": [{$row}]}" >&4
done
