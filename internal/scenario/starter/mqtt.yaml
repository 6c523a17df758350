# A real heater that speaks MQTT, with topics as Tasmota names them.
# Put in your broker and topics, then: veriloop check mqtt.yaml --probe
version: 1
period: 10
deadline: 2
actuate: at_deadline  # so the cloud has no say in when an input acts
sample_timeout: 0     # wait for a device that is away, for ever

plant:
  type: mqtt
  broker: tcp://gateway.example:1883   # a trusted one of your own, never the cloud's
  # username: robot
  # password_file: /etc/veriloop/heater.password
  y: [{topic: tele/heater/SENSOR, field: DS18B20.Temperature}]   # without field, a bare number
  u: [{topic: cmnd/heater/Dimmer, type: uint16}]                 # a whole number
  # manual: {topic: panel/heater/manual}   # retained; not zero: the robot writes no input
  # r: [{topic: panel/heater/setpoint}]    # retained; in place of the reference below
  max_age: 30         # an older temperature is a bad sample
  y_min: -20          # so is one outside these
  y_max: 120

safe_input: [0]       # what the heater gets when the loop stops, or the robot is killed
on_miss: local        # without the cloud, the robot computes the law itself

controller:
  type: pi
  kp: 8
  ki: 0.02
  u_min: 0
  u_max: 100

reference: {constant: 45}

names: {y: ["temperature [°C]"], u: ["power [%]"]}
