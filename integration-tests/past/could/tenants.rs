//! Worlds in which `d` is a prefix with a schema: of folders `f`, documents `o`, and teams `t`.

use super::worlds::Setting;

const SCHEMA: &str = "schema on d binding user to u, group to g keeping orphans «
    type user
    type group relations define member: [user] define read: {nil|member}
    type t relations define member: [user, t#member, group#member]
    type f relations
        define parent: [f]
        define owner: [user, user:*, t#member, group#member]
        define read: [user, user:*, t#member, group#member] or read from parent
        define relate-read: {owner|owner or read|owner from parent|nil}
    type o relations
        define parent: [f]
        define owner: [user, user:*, t#member, group#member]
        define pardoned: [user]
        define banned: {[user, user:*, t#member, group#member]|[user, user:*, t#member, group#member] but not pardoned}
        define read: {(read from parent or owner) but not banned|parent.all(read)|owner and read from parent|owner but not read from parent}
        define relate-{banned|parent|owner}: owner
»";

pub(super) const RELATIONSHIPS: Setting = Setting {
    founding: &[
        "create d:f; create d:o; create d:t; create e; create e:g:a<Group>",
        SCHEMA,
        "add {FOLDERS} as parent of d:o:a; add {FOLDERS}, {FOLDERS} as parent of d:o:b",
        "add {u:*|{USERS}|member of g:a|member of d:t:a} as {read|owner} of {FOLDERS}",
    ],
    policy: &[
        "add {{USERS}|{USERS}|u:*|u:n|member of {g:a|g:b|g:n|d:t:a}} as {read|owner} of {FOLDERS}{WINDOW}",
        "add {{USERS}|u:*|member of {g:a|g:b|d:t:a}} as {owner|banned|banned} of {d:o:a|d:o:b}{WINDOW}",
        "add u:* as {read|owner} of {FOLDERS}; add {{USERS}|member of g:b|member of d:t:b} as banned of d:o:a",
        "add {{USERS}|member of {g:a|g:c|d:t:b}} as member of {d:t:a|d:t:b}{WINDOW}",
        "add {FOLDERS} as parent of {OBJECTS}{WINDOW}",
        "grant {relate|relate-read|relate-parent|relate-owner|relate-banned|relate-pardoned|relate-member} on {{OBJECTS}|d:f:*|d:o:*|d:t:*} to {HOLDERS}{WINDOW}",
        "grant {all|delete|create|super} on {{OBJECTS}|d:f|d:t:a|d+:**|g|u} to {HOLDERS}",
        "grant manage-members on {GROUPS} to {HOLDERS}",
        "grant {impersonate|manage-credentials} on {USERS} to {HOLDERS}",
        "grant create, impersonate on u+:** to {HOLDERS}",
        "add {HOLDERS} to {g:a|g:b|g:c|e:g:a}{WINDOW}",
        "chown {HOLDERS} {d|e|d:f|d:t|g|g:a|g:b|u:c}",
        "chown {u:a|u:b} {g:a|g:c|u:c}; disable {g:a|g:c|u:c}",
        "deny read on {d:o:*|d:f:*} to {g:b|{USERS}}",
        "create {OBJECTS} owner {HOLDERS}",
        "chown u:a {d|e}; add u:a to e:g:a; add u:a as owner of {FOLDERS}",
        "chown u:a g:c; add u:a to g:c; add member of g:c as read of {d:f:a|d:f:c}; disable g:c",
        "chown u:b u; grant impersonate on *:*<Bot> to u:b; add u:n as read of {d:f:a|d:f:c}",
        "chown {USERS} g; add member of g:n as owner of d:o:a",
        "add u:* as owner of d:o:a; add member of g:b as banned of d:o:a; add u:c to g:b; chown u:c g:b",
    ],
    attempts: &[
        "add {{USERS}|u:*|member of g:a} as {read|owner} of {OBJECTS}",
        "remove {{USERS}|u:*|member of {g:a|g:b|d:t:a|d:t:b}} as banned of {d:o:a|d:o:b}",
        "remove {{USERS}|u:*|member of {g:a|d:t:a}} as read of {FOLDERS}",
        "add {USERS} as pardoned of {d:o:a|d:o:b}",
        "{add|remove} {FOLDERS} as parent of {OBJECTS}",
        "{add|remove} {USERS} as member of {d:t:a|d:t:b}",
        "add {USERS} to {GROUPS}",
        "remove {USERS} from {GROUPS}",
        "create {{OBJECTS}|d:t:a|g:n<Group>|u:n<Bot>|d:t:a<Group>}",
        "delete {{OBJECTS}|d:t:a|d:t:b|{GROUPS}}",
        "revoke all from {{USERS}|{FOLDERS}|g:b|d:t:b}",
        "{enable|disable} {HOLDERS}",
        "key add {USERS} $KEY",
        "grant revoke {NUMBER}",
        "schema on d binding user to u keeping orphans « type user type f relations define owner: [user] define read: owner type o relations define owner: [user] define read: owner »",
        "schema on e « type g relations define member: nil define read: member »",
    ],
    questions: "read=d:o:a read=d:o:b read=d:f:a read=d:f:c owner=d:o:a member=d:t:a relate-read=d:f:a read=e:g:a",
    powers: "create enable impersonate manage-members relate schema",
};
