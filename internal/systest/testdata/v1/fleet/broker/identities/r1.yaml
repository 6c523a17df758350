version: 1
name: "r1"
role: robot
certificate: "c777c1d588e85e7cafdff1b7100908e1ac3d4b0dda268e658757bb135c1816cb"
password_hash: "$2a$04$kD5t2INicfqAf51izQy/C.pahDCbIWfFv5qJ2.t8Z78jCmcCDpJ/u"
