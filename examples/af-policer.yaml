# A provider's policer for one customer on cust0. The contract is 10 Mbit/s of assured traffic with peaks of 20, and
# 1 Mbit/s of voice. What arrives is coloured and what passes the peak is dropped; nothing is queued. Routers further
# on drop AF12 before AF11.
version: 1

diffserv:
  cust0:
    input:
      classifiers:
        - { name: voice, match: { dscp: ef }, next: voice-contract }
        - { name: data, next: data-contract }
      meters:
        - { name: voice-contract, rate: 1mbit, burst: 4000, exceed: drop }
        - name: data-contract
          type: trtcm
          colour-aware: true
          rate: 10mbit
          burst: 125KB
          peak-rate: 20mbit
          peak-burst: 250KB
          conform: in-contract
          exceed: in-excess
          violate: over-peak
      actions:
        - { name: in-contract, mark: af11 }
        - { name: in-excess, mark: af12 }
        - { name: over-peak, drop: true }
