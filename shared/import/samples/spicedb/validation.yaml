schemaFile: schema.zed
relationships: |-
  // One book, on two shelves.
  lib/book:atlas#author@lib/user:ann
  lib/book:atlas#shelf@lib/shelf:maps
  lib/book:atlas#shelf@lib/shelf:new
  lib/book:atlas#barred@lib/user:eve
  lib/crew:night#member@lib/user:ann
  lib/shelf:maps#reader@lib/crew:night#member
  lib/shelf:maps#reader@lib/user:bo[open_hours:{"hours":{"from":9,"to":17}}][expiration:2300-01-01T00:00:00Z]
  lib/shelf:maps#reader@lib/user:cy[expiration:2020-01-01T00:00:00Z]
  lib/shelf:new#reader@lib/user:*
assertions:
  assertTrue:
    - lib/book:atlas#reserve@lib/user:ann
    - lib/book:atlas#borrow@lib/user:stranger#...
    - 'lib/book:atlas#reserve@lib/user:bo with {"hour": 9}'
  assertCaveated:
    - lib/book:atlas#reserve@lib/user:bo
  assertFalse:
    - lib/book:atlas#borrow@lib/user:eve
    - lib/book:atlas#reserve@lib/user:cy
    - 'lib/book:atlas#reserve@lib/user:bo with {"hour": 17}'
validation:
  lib/book:atlas#borrow:
    - "[lib/crew:night#member] is <lib/shelf:maps#reader>"
    - "[lib/user:* - {lib/user:eve}] is <lib/shelf:new#reader>"
    - "[lib/user:ann] is <lib/book:atlas#author>/<lib/crew:night#member>"
    - "[lib/user:bo] is <lib/shelf:maps#reader>"
  lib/shelf:maps#reader:
    - "[lib/crew:night#member] is <lib/shelf:maps#reader>"
    - "[lib/user:ann]"
    - "[lib/user:bo[...]] is <lib/shelf:maps#reader>"
  lib/book:other#borrow: []
