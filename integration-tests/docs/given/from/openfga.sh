grantlog init
