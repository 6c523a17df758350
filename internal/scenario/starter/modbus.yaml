# A real cooling valve on Modbus TCP or RTU, with an operator's set-point and manual switch.
# Put in your address and points, then: veriloop check modbus.yaml --probe
version: 1
period: 1
deadline: 0.5         # reading the device and asking the cloud must fit in this
actuate: at_deadline  # so the cloud has no say in when an input acts
sample_timeout: 0     # wait for a device that is away, for ever

plant:
  type: modbus
  address: tcp://plc.example:502   # or rtu:///dev/ttyUSB0, with baud: 19200 and parity: even
  unit: 1
  # Addresses count from 0, as on the wire: a manual's 40011 is holding 10.
  # A value is scale·raw + offset.
  y: [{holding: 10, type: float32, order: abcd}]
  u: [{holding: 0, scale: 0.01}]
  r: [{holding: 3, scale: 0.1}]          # the operator's set-point
  manual: {coil: 0}                      # not zero: the robot writes no input
  applied: [{holding: 2, scale: 0.01}]   # where the valve is; the law starts from there
  heartbeat: {holding: 5}                # counts up each period, for the PLC's own watchdog
  y_min: -20                             # a reading outside these is a bad sample
  y_max: 150
  r_min: 0                               # and so is a set-point outside these
  r_max: 120

safe_input: [60]      # what the valve gets when the loop stops, or the robot is killed
on_miss: local        # without the cloud, the robot computes the law itself

controller:
  type: pi
  kp: -4              # opening the valve lowers y
  ki: -0.2
  u_min: 0
  u_max: 100

names: {y: ["temperature [°C]"], u: ["valve [%]"]}
