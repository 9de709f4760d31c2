CREATE TABLE frozen (
    `key` VARBINARY(512) NOT NULL, part INT NOT NULL, expires_ms BIGINT, format BIGINT NOT NULL,
    content_type VARBINARY(255), size BIGINT NOT NULL, value MEDIUMBLOB NOT NULL,
    PRIMARY KEY (`key`, part), KEY expiry (expires_ms)
);
INSERT INTO frozen VALUES
    ('.book', 0, NULL, 1, 'text/plain', 15, 'The Salt '),
    ('.book', 1, NULL, 1, 'text/plain', 15, 'Ledger'),
    ('newer', 0, NULL, 2, NULL, 1, '?');
