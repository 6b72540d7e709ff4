# The policy that `weir lab` runs: an office on a line of 20 Mbit/s up and 50 Mbit/s down.
# Copy it, change it, and try the result with `weir lab --config FILE`.
version: 1

networks:
  - { name: guests, addresses: [192.168.1.128/25] }

cbq:
  wan0:
    classes:
      # Each root is a little slower than the line, so that packets wait here and not in the modem.
      - { name: upload, parent: output, rate: 19mbit }
      - name: voice-up
        parent: upload
        rate: 1mbit
        bounded: true
        priority: 1
        match: { protocol: udp, dst-port: [sip, 10000-20000] }
      - { name: backup, parent: upload, rate: 4mbit, bounded: true, match: { protocol: tcp, dst-port: rsync } }
      - { name: office-up, parent: upload, rate: 14mbit }

      - { name: download, parent: input, rate: 45mbit }
      - name: voice-down
        parent: download
        rate: 1mbit
        bounded: true
        priority: 1
        match: { protocol: udp, src-port: [sip, 10000-20000] }
      - { name: guests, parent: download, rate: 10mbit, bounded: true, match: { dst: guests } }
      - { name: office-down, parent: download, rate: 34mbit }
