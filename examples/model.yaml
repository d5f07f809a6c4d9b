# A product's model, which each tenant gets with `grantd apply`. It holds no users.

sets:
  Viewer:
    objects:
      Project: [read]
  Editor:
    objects:
      Project: [read, create, edit]
      Invoice: [read]
  Billing:
    objects:
      Invoice: [read, create, edit]

groups:
  Owner:
    sets: [Editor, Billing]

objects:
  Project: { default: read }
  Invoice: { default: private }
