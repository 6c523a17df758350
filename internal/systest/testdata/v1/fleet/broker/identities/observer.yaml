version: 1
name: "observer"
role: observer
certificate: "9bf13f8d68f61660914bbf045bbf84f340931199f3d83d98f139ccacf41cb438"
password_hash: "$2a$04$WuqBsNrzB99HM2BFbCSsQep9AAyJg0J8.AVTrbi.8DBUZf9VTiMnS"
