#!/bin/sh
# From a parameter file to a saved result. It writes its files in the current folder.
set -e

cat > params.txt <<END
# name  lower  upper
price   8      12
volume  900    1100
cost    5      7
END

salib-sobolmatrix sample -p params.txt -n 60 -o X.txt -s 1
# The model: one row of outputs for each row of inputs.
awk 'BEGIN { print "profit spending" } { print ($1 - $3) * $2, $3 * $2 }' X.txt > Y.txt
salib-sobolmatrix analyze -p params.txt -X X.txt -Y Y.txt --save result.npz --plot command_line.png
salib-sobolmatrix show result.npz --linkage profit,spending
