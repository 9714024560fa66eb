#!/bin/sh
# Stands as `netgen` for the precheck. It looks for "Final result:" in the report, where an older
# netgen prints "Result:" and not in the report. The verdict is netgen's own, word for word.
said=$(mktemp) || exit 1
"$NEURO130_NETGEN" "$@" >"$said" 2>&1
status=$?
cat "$said"
report=$WORK_ROOT/lvs.report
if [ -f "$report" ] && ! grep -q 'Final result:' "$report"; then
    sed -n 's/^Result: /Final result: /p' "$said" | tee -a "$report"
fi
rm "$said"
exit $status
