printf '%s\n' $R/app:1.0 $R/vendor/tool:2.0 >release.txt
JOB_COMPLETION_INDEX=1
SIGNATURE=$(signet list $R/app:1.0 | sed -n 's/^  signature \([^ ]*\).*/\1/p')
