# Alert rules for Prometheus. List this file under rule_files, and scrape each process's
# --http address in a job whose name begins with veriloop.
groups:
  - name: veriloop-robots
    rules:
      - alert: VeriloopProcessDown
        expr: up{job=~"veriloop.*"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer. A robot that has ended does not."}
      - alert: VeriloopAlarm
        expr: increase(veriloop_robot_alarms_total[15m]) > 0
        labels: {severity: critical}
        annotations: {summary: "A reply to {{ $labels.instance }} failed verification: a cloud or a team's member cheats."}
      - alert: VeriloopCloudBanned
        expr: veriloop_robot_banned_clouds > 0
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} goes on without a cloud that it has banned."}
      - alert: VeriloopPeriodsMissed
        expr: rate(veriloop_robot_missed_periods_total[5m]) / rate(veriloop_robot_periods_total[5m]) > 0.05
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} misses {{ $value | humanizePercentage }} of its periods. Its log says why."}
      - alert: VeriloopNotStarted
        expr: veriloop_robot_periods_total == 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} still waits for its broker, or for its scenario's effective."}
      - alert: VeriloopCloudDown
        expr: avg_over_time(veriloop_robot_cloud_up[5m]) < 0.8
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "Cloud {{ $labels.cloud }} does not answer {{ $labels.instance }}."}
      - alert: VeriloopResultsLate
        expr: histogram_quantile(0.99, rate(veriloop_robot_latency_seconds_bucket[10m])) > 0.8 * veriloop_robot_deadline_seconds
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Results reach {{ $labels.instance }} close to its deadline."}
      - alert: VeriloopChangeRefused
        expr: veriloop_scenario_rejected > 0
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} has refused a change of its scenario, and runs the old one."}

  - name: veriloop-clouds
    rules:
      - alert: VeriloopWorkerWithoutBroker
        expr: veriloop_cloud_connected == 0
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "The worker {{ $labels.instance }} cannot reach its broker."}
      - alert: VeriloopWorkerOverloaded
        expr: veriloop_cloud_overloaded == 1
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "The worker {{ $labels.instance }} does not keep up."}

  # For a site that scrapes only `veriloop status --http`. Robots can say what they like there.
  - name: veriloop-status
    rules:
      - alert: VeriloopRobotsNotRunning
        expr: veriloop_status_robots{state=~"waiting|tampered|refused|link-lost|error|offline|silent|banned"} > 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $value }} robots are {{ $labels.state }}. See veriloop status."}
      - alert: VeriloopRobotsNeedALook
        expr: veriloop_status_robots_lacking_a_cloud + veriloop_status_rejected_changes + veriloop_status_alarms > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "A robot lacks a cloud, has refused a change, or has raised an alarm. See veriloop status."}
