version: 1
name: "observer"
role: observer
certificate: "d44067095da488d49ee517dadc2cd9060aa02b3d0211ee761c5ade16d656b634"
