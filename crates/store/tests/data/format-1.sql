CREATE TABLE frozen (
    key TEXT NOT NULL PRIMARY KEY,
    expires_ms BIGINT,
    format BIGINT NOT NULL,
    content_type TEXT,
    value BYTEA NOT NULL
);
INSERT INTO frozen VALUES
    ('^2Ebook', 4102444800000, 1, 'text/plain', CAST('The Salt Ledger' AS BYTEA)),
    ('newer', NULL, 2, NULL, CAST('?' AS BYTEA));
