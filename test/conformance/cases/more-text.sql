CREATE TABLE x_strings (id INT, s STRING, t STRING, n INT, m INT)
WITH ('connector'='filesystem', 'path'='data/expr-strings.json', 'format'='json');
CREATE TABLE x_text (id INT, s STRING, u STRING, p STRING)
WITH ('connector'='filesystem', 'path'='data/expr-text.json', 'format'='json');
CREATE TABLE x_numbers (id INT, t TINYINT, s SMALLINT, i INT, j INT, l BIGINT, k BIGINT, f FLOAT, g FLOAT, d DOUBLE, e DOUBLE)
WITH ('connector'='filesystem', 'path'='data/expr-numbers.json', 'format'='json');
CREATE TABLE x_reals (id INT, x DOUBLE, y DOUBLE, n INT)
WITH ('connector'='filesystem', 'path'='data/expr-reals.json', 'format'='json');

-- case: radixes
SELECT id, BIN(i), BIN(l), HEX(i), HEX(l), CHR(l), ASCII(CHR(i)), i % 7, PI() * s, E() * s FROM x_numbers;
-- case: digests
SELECT id, SHA224(s), SHA2(s, 224), SHA2(s, 512), CHARACTER_LENGTH(s), TO_BASE64(ENCODE(s, 'UTF-16')) FROM x_strings;
-- case: charsets
SELECT id, ENCODE(s, 'UTF-16BE'), ENCODE(s, 'utf-16le'), ENCODE(s, 'ISO-8859-1'), ENCODE(s, 'US-ASCII'), DECODE(ENCODE(s, 'UTF-16'), 'UTF-16'), DECODE(ENCODE(s, 'UTF-8'), 'US-ASCII'), UNHEX(CAST(id * 37 AS STRING)) FROM x_strings;
-- case: hash-codes
SELECT id, HASH_CODE(t), HASH_CODE(l), HASH_CODE(f), HASH_CODE(d), HASH_CODE(i > 0), HASH_CODE(CAST(i AS DECIMAL(20, 2))), HASH_CODE(CAST(TO_TIMESTAMP_LTZ(i, 3) AS TIMESTAMP(3))) FROM x_numbers;
-- case: printf-numbers
SELECT id, PRINTF('%5d|%-5d|%05d|%+d|%,d|%(d', i, s, t, i, l, j), PRINTF('%x|%#X|%o|%08x', i, l, t, s), PRINTF('%.2f|%10.3f|%e|%.1E|%g', d, f, d, e, e), PRINTF('%2$s %1$s %<b %%', i, d), PRINTF('%d', d), PRINTF('%s %s', i) FROM x_numbers;
-- case: printf-texts
SELECT id, PRINTF('%8s|%-8s|%.2s|%S', s, t, s, s), PRINTF('%c', 64 + id), PRINTF(s), PRINTF('%q', s) FROM x_strings;
-- case: instr
SELECT id, INSTR(s, 'l', 2), INSTR(s, 'l', -1), INSTR(s, 'l', 1, 2), INSTR(s, t, -2, 2), POSITION('l' IN s FROM 4) FROM x_strings;
-- case: tests-of-numbers
SELECT id, IS_DIGIT(i), IS_DECIMAL(d), IS_ALPHA(i), IS_DECIMAL(CAST(d AS STRING)), IS_DIGIT(CAST(l AS STRING)), TYPEOF(l), TYPEOF(CAST(i AS STRING)), TYPEOF(CAST(i AS STRING), TRUE) FROM x_numbers WHERE i IS NOT NULL AND d IS NOT NULL;
-- case: like-forms
SELECT id, s NOT LIKE p, s LIKE '%\_%', s LIKE '%a%b%3', s LIKE '100\%%', s LIKE '100\%_%', s LIKE '_%_', s LIKE '%!%%' ESCAPE '!', s NOT SIMILAR TO '[[:ALPHA:] ]+', s SIMILAR TO '(a|k)[0-9]%', s SIMILAR TO 'x.y%', s SIMILAR TO '%#%%' ESCAPE '#' FROM x_text;
-- case: regexp-syntax
SELECT id, REGEXP(s, '(?i)error|ORDER'), REGEXP_EXTRACT(s, '\b(\w+)\b.\b(\d+)', 2), REGEXP_REPLACE(s, '\B.', '-'), REGEXP_EXTRACT(s, '[\w-.]+@'), REGEXP_COUNT(s, '\pL'), REGEXP_SUBSTR(s, '(?<word>\p{Alpha}+)\h'), REGEXP_EXTRACT(s, '(?m)^(.).*(.)$', 2), REGEXP(s, '') FROM x_text;
-- case: regexp-from-data
SELECT id, REGEXP(s, r), REGEXP_EXTRACT(s, r, 0), REGEXP_REPLACE(s, r, '$1'), REGEXP_COUNT(s, r), REGEXP_INSTR(s, r), REGEXP_EXTRACT_ALL(s, r) FROM x_text, (VALUES ('(\d)+'), ('('), ('x*'), ('[a-c]')) AS patterns (r);
-- case: url-parts
SELECT id, PARSE_URL(u, 'AUTHORITY'), PARSE_URL(u, 'USERINFO'), PARSE_URL(u, 'FILE'), PARSE_URL(u, 'PROTOCOL'), PARSE_URL(u, 'PORT'), PARSE_URL(u, 'QUERY', 'empty'), PARSE_URL(u, 'HOST', 'id') FROM x_text;
-- case: maps-of-text
SELECT id, STR_TO_MAP(s), STR_TO_MAP(u, '[?&]', '='), STR_TO_MAP(s, '\s+', '\d'), SPLIT(s, ''), SPLIT(u, '/') FROM x_text WHERE id <> 10;
-- case: bytes
SELECT id, STARTSWITH(ENCODE(s, 'UTF-8'), x'68'), ENDSWITH(ENCODE(s, 'UTF-8'), x'6f'), ELT(n, x'01', x'02'), ENCODE(s, 'UTF-8') < x'7f' FROM x_strings;
-- case: chance
SELECT id, RAND(id), RAND_INTEGER(id, 100), RAND_INTEGER(id, 64), RAND() BETWEEN 0 AND 1, RAND_INTEGER(5) < 5, CHAR_LENGTH(UUID()), UUID() = UUID() FROM x_strings;
-- case: distinctness
SELECT id, i IS DISTINCT FROM j, l IS NOT DISTINCT FROM k, (i > j) IS UNKNOWN, (i > j) IS NOT UNKNOWN, i BETWEEN SYMMETRIC j AND 0, i NOT BETWEEN SYMMETRIC 5 AND -5 FROM x_numbers;
