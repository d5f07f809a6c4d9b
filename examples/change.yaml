# A change to the sample org. To see what it does:
#   grantd diff examples/org examples/org,examples/change.yaml

sets:
  Invoicing:
    objects:
      Invoice__c: [read, create, edit, delete]
    fields:
      Invoice__c.Total__c: [read]

users:
  ana@example.com: { sets: [Invoicing, Auditor] }
  ben@example.com: { sets: [Invoicing] }
