- user: user:ann
  relation: member
  object: crew:night
- user: crew:night#member
  relation: reader
  object: shelf:maps
- user: user:bo
  relation: reader
  object: shelf:maps
  condition:
    name: on_site
    context:
      networks: [10.0.0.0/8]
- user: user:*
  relation: reader
  object: shelf:new
- {user: "shelf:maps", relation: shelf, object: "book:atlas"}
- {user: "shelf:new", relation: shelf, object: "book:2031/a+b"}
- {user: "user:ann", relation: barred, object: "book:2031/a+b"}
