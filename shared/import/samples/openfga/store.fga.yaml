name: Library
model_file: ./model.fga
tuple_files:
  - tuples.csv
tuples:
  - user: user:cy
    relation: author
    object: book:atlas
tests:
  - name: Readers of a shelf read its books
    check:
      - users: [user:ann, user:cy]
        object: book:atlas
        assertions:
          can_read: true
      - user: user:bo
        objects: [book:atlas, book:2031/a+b]
        context:
          address: 10.1.2.3
        assertions:
          can_read: true
          can_sign: false
      - user: crew:night#member
        object: shelf:maps
        assertions:
          reader: true
    list_objects:
      - user: user:ann
        type: book
        assertions:
          can_read:
            - book:atlas
          can_sign: []
    list_users:
      - object: book:atlas
        user_filter:
          - type: user
        context:
          address: 192.0.2.1
        assertions:
          can_read:
            users:
              - user:ann
              - user:cy
      - object: book:2031/a+b
        user_filter:
          - type: user
        assertions:
          can_read:
            users:
              - user:*
      - object: shelf:maps
        user_filter:
          - type: crew
            relation: member
        context:
          address: 192.0.2.1
        assertions:
          reader:
            users:
              - crew:night#member
  - name: A bar holds against an author
    tuples:
      - user: user:cy
        relation: barred
        object: book:atlas
    check:
      - user: user:cy
        object: book:atlas
        assertions:
          can_sign: false
  - name: The last test's tuples are gone
    check:
      - user: user:cy
        object: book:atlas
        assertions:
          can_sign: true
