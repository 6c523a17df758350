// Package plant has ready-made plants for package robot. A plant's measurements are trusted.
//
// The simulations are [DiffDrive], [Linear] and [ODE], with [Delayed] for a dead time,
// and [Simulator] for a program of your own.
//
// The real ones are a [Khepera] IV, a [Device] on Modbus, MQTT or ROS, and [Exec] for
// any program. [Wheeled] makes a wheeled robot of the last two.
package plant
