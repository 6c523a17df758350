version: 1
name: "cloud"
role: cloud
certificate: "8067d270f3f9319592366ba1c970b4e9b36c8e0b4362b82c83ad30596f74bdde"
