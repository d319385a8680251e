# Decodes the EEG on Lab Streaming Layer, and prints each command:
#   timeflux -d -e MODEL=person.bcimi example.yaml
graphs:
  - nodes:
      - { id: eeg, module: timeflux.nodes.lsl, class: Receive, params: { prop: type, value: EEG } }
      - { id: decode, module: timeflux_bcimi.nodes, class: Decode, params: { model: "{{ MODEL }}" } }
      - { id: show, module: timeflux.nodes.debug, class: Display }
    edges:
      - { source: eeg, target: decode }
      - { source: "decode:events", target: show }
    rate: 20
