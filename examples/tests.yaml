# What must stay true of the sample org. docs/admins.md describes every key.
#   grantd test examples/tests.yaml --from examples/org

tests:
  - user: ana@example.com
    can: [edit Account, edit Account.Phone, CustomPermission Approve_Discount]
    cannot: [delete Account, edit Account.AnnualRevenue]

  - name: The store team's muting holds
    group: Store_Team
    cannot: [delete Merchandise__c, edit Merchandise__c.Cost__c]

  - name: Emergency access works once it is activated
    user: chloe@example.com
    activated: [Emergency_Access]
    can: [delete Account]

  - name: Only administrators reach all data
    only: [profile: System Administrator]
    can: [ModifyAllData, ViewAllData]

  - name: Whoever sets costs approves no discounts
    nobody_has_both: [edit Merchandise__c.Cost__c, CustomPermission Approve_Discount]
    except: [emi@example.com]
