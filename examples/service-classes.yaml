# The service classes of RFC 4594 at the edge of an office whose hosts mark their own traffic. The line carries
# 20 Mbit/s up. Telephony is policed and served first; the others share what is left by their percentages.
# The droppers of the data queue need a kernel with GRED, as the firmware and Debian have.
version: 1

diffserv:
  wan0:
    output:
      rate: 19mbit
      classifiers:
        - { name: telephony, match: { dscp: ef }, next: call-limit }
        - { name: control, match: { dscp: [cs6, cs5, cs2] }, next: signalling, description: 'Routing, calls and OAM' }
        - { name: conferencing, match: { dscp: [af41, af42, af43, cs4] }, next: interactive }
        - { name: streaming, match: { dscp: [af31, af32, af33, cs3] }, next: video }
        - { name: transactions, match: { dscp: [af21, af22, af23] }, next: data-rate }
        - { name: transfers, match: { dscp: [af11, af12, af13] }, next: bulk }
        - { name: low-priority, match: { dscp: [cs1, 1] }, next: scavenger }
        - { name: unknown, match: { dscp: 2-63 }, next: unmark }
        - { name: rest, next: standard }
      meters:
        - { name: call-limit, rate: 3mbit, burst: 6000, conform: voice, exceed: drop }
        - name: data-rate
          type: srtcm
          colour-aware: true
          rate: 4mbit
          burst: 50KB
          excess-burst: 100KB
          conform: keep-green
          exceed: yellow
          violate: red
      actions:
        - { name: unmark, mark: 0, next: standard }
        - { name: yellow, mark: af22, next: thin-yellow }
        - { name: red, mark: af23, next: thin-red }
      droppers:
        - { name: keep-green, type: random, min-threshold: 45KB, max-threshold: 90KB, limit: 120KB, next: data }
        - { name: thin-yellow, type: random, min-threshold: 30KB, max-threshold: 45KB, limit: 120KB, next: data }
        - { name: thin-red, type: random, min-threshold: 15KB, max-threshold: 30KB, limit: 120KB, next: data }
      queues:
        - { name: voice, priority: 2, next: line }
        - { name: signalling, min-rate: 5%, next: shared }
        - { name: interactive, min-rate: 20%, next: shared }
        - { name: video, min-rate: 10%, next: shared }
        - { name: data, min-rate: 20%, next: shared }
        - { name: bulk, min-rate: 8%, next: shared }
        - { name: standard, min-rate: 20%, next: shared }
        - { name: scavenger, min-rate: 1%, next: shared }
      schedulers:
        - { name: shared, method: wfq, priority: 1, next: line }
        - { name: line, method: priority }
