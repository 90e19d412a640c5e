# How written/ was made, in an empty folder and with the released lcdrig on the PATH.
export LCDRIG_OPERATOR=operator-1 LCDRIG_STATION=station-1
lcdrig init project --panel YM12864J
(cd project && lcdrig run ks0108-addressing --seed 1 --out ../run)
lcdrig panels LG128642 > spec.toml
lcdrig check run/YM12864J/ks0108-addressing.sr --panel YM12864J --image golden.pbm \
    --golden project/golden/ks0108-addressing/wrapped.png \
    --require tAS --waive 'tAH=checked with a scope' --allow short-reset --json > check.json
lcdrig qualify --panel YM12864J --serial 0001 --seed 1 --fault stuck-bit --measure supply_current=4.2mA \
    --visual bubble --out unit
lcdrig shmoo --panel YM12864J --points 4 --seed 1 --out shmoo
lcdrig soak --panel YM12864J --serial 0002 --duration 1s --seed 1 --condition '25 °C' --out soak
for lot in accepted rejected open; do
    lcdrig lot open $lot --panel YM12864J --supplier supplier-1 --order order-1 --date-code 2648 --size 10 \
        --major 2:0 --minor 2:1 --seed 1
done
lcdrig lot test accepted --serial 0011 --visual ok
lcdrig lot test accepted --serial 0012 --visual bubble
lcdrig lot close accepted --by engineer-1
lcdrig lot test rejected --serial 0021 --visual ok --fault stuck-bit
lcdrig lot close rejected --by engineer-1
lcdrig lot test open --serial 0031 --visual ok --measure supply_current=4.2mA
lcdrig lot export rejected --json > lot.json
for lot in accepted rejected open; do
    lcdrig lot export $lot > lot-$lot.csv
done
