name: Send a result
description: Attach the archive that stripmlem-check wrote on your hardware.
title: "Result: "
body:
  - type: markdown
    attributes:
      value: |
        Run `stripmlem-check -o NAME.tar.gz` while the machine is otherwise idle. A step that failed is
        as welcome as one that passed.
  - type: input
    id: hardware
    attributes:
      label: Hardware
      placeholder: RTX 4090 and Ryzen 9 7950X
    validations:
      required: true
  - type: textarea
    id: archive
    attributes:
      label: The archive, and anything unusual
      description: Drop NAME.tar.gz here.
    validations:
      required: true
