* The cheapest tonne of feed, in kilograms of each ingredient, that has
* at least 18% protein, 3% to 6% fibre and at most 5% fat.
NAME          BLEND
ROWS
 N  cost
 E  weight
 G  protein
 G  fibre
 L  fat
COLUMNS
    maize     cost      0.21         weight    1
    maize     protein   0.085        fibre     0.022
    maize     fat       0.038
    soy       cost      0.44         weight    1
    soy       protein   0.46         fibre     0.06
    soy       fat       0.015
    bran      cost      0.15         weight    1
    bran      protein   0.155        fibre     0.11
    bran      fat       0.04
    fishmeal  cost      0.95         weight    1
    fishmeal  protein   0.65         fat       0.09
RHS
    limit     weight    1000         protein   180
    limit     fibre     30           fat       50
RANGES
    range     fibre     30
BOUNDS
 LO bound     fishmeal  20
 UP bound     soy       250
ENDATA
