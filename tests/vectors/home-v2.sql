-- A home in format 2, made against the simulator. Its keys and tokens are throwaways. Never change this file.
PRAGMA application_id = 1282689913;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE device (
     one INTEGER PRIMARY KEY CHECK (one = 1),
     private_key BLOB, -- PKCS#8; null when a hardware token holds the key
     mobile_id TEXT,   -- null until the cloud has confirmed the registration
     token TEXT        -- JSON: where a PKCS#11 token holds the key
   ) STRICT;
INSERT INTO "device" VALUES(1,X'308187020100301306072A8648CE3D020106082A8648CE3D030107046D306B02010104207E479BC89B58F79FD3DC56702BFB40FEC244AAB07B17A41BE9835B7087584290A14403420004AD85FAF54DCB6829813F789E641AE55838307C4FBE0FE313DD53532B5ACC18718CA49E25672CC17F41B4544FAC8C03E5A057D57D91C4E8BABBFD3959D2818138','221a1fa7-fd28-42d0-b1a0-c3d6140a4731',NULL);
CREATE TABLE history (
     id INTEGER PRIMARY KEY AUTOINCREMENT,
     at INTEGER NOT NULL,
     serial TEXT NOT NULL,
     kind TEXT NOT NULL,
     what TEXT NOT NULL,
     actor TEXT,
     outcome TEXT
   , client TEXT, subject TEXT, detail TEXT) STRICT;
INSERT INTO "history" VALUES(1,1797875036717,'','change','add','command line',NULL,NULL,'token:laptop','read, lock, unlock, open on every lock');
INSERT INTO "history" VALUES(2,1797875036853,'','change','add','command line',NULL,NULL,'bridge:hub','read, lock, unlock, open on every lock');
INSERT INTO "history" VALUES(3,1797875038791,'','change','add','command line',NULL,NULL,'user:owner','read, lock, unlock, open, admin on every lock');
INSERT INTO "history" VALUES(4,1797875039072,'','change','invite','command line',NULL,NULL,'guest:Cleaner','status, lock, unlock on Front door, Mon 09:00-23:00 (Europe/Warsaw), 3 uses');
INSERT INTO "history" VALUES(5,1797875039189,'','change','invite','command line',NULL,NULL,'guest:Plumber','status, lock, unlock on every lock');
INSERT INTO "history" VALUES(6,1797875039219,'','change','name','command line',NULL,NULL,NULL,'pin 3 at Front door: Dog walker');
INSERT INTO "history" VALUES(7,1797875039247,'','change','keep-history','command line',NULL,NULL,NULL,'3650 days');
INSERT INTO "history" VALUES(8,1797875039474,'','change','accept','guest:Cleaner',NULL,'192.0.2.7','guest:Cleaner',NULL);
INSERT INTO "history" VALUES(9,1797875039947,'24310217-004711','event','unlocked','remote (user 8925)',NULL,NULL,NULL,NULL);
INSERT INTO "history" VALUES(10,1797875039948,'24310217-004711','move','unlock','guest:Cleaner','done','192.0.2.7',NULL,NULL);
INSERT INTO "history" VALUES(11,1797875040067,'24310217-004711','event','pulled','remote (user 8925)',NULL,NULL,NULL,NULL);
INSERT INTO "history" VALUES(12,1797875040333,'24310217-004711','event','unlocked','remote (user 8925)',NULL,NULL,NULL,NULL);
INSERT INTO "history" VALUES(13,1797875040334,'24310217-004711','move','open','token:laptop','done','192.0.2.7',NULL,NULL);
CREATE TABLE journals (
     id TEXT NOT NULL UNIQUE,
     stored INTEGER NOT NULL -- the number of this journal's last write that is in the database
   ) STRICT;
INSERT INTO "journals" VALUES('109c445e-00c7-41a6-ab1a-d6ff3a964242',3);
INSERT INTO "journals" VALUES('ea616128-b2b5-4706-a34e-cf191a2064db',2);
INSERT INTO "journals" VALUES('eb3db1d0-69da-4356-99f8-7f1f47688ab4',2);
INSERT INTO "journals" VALUES('5e20652f-495c-4356-b4e7-d53f789c8820',2);
INSERT INTO "journals" VALUES('33aca6c3-58cb-4144-b6c9-0ef0c40f6737',2);
INSERT INTO "journals" VALUES('f9fa1026-bf0f-429c-aafb-fca6f0494313',1);
INSERT INTO "journals" VALUES('33a9eb24-8b92-4367-afb5-1fe87fb1b39d',2);
INSERT INTO "journals" VALUES('f49eb9fb-7bd5-406b-a8c5-b8961c527264',33);
INSERT INTO "journals" VALUES('32a93d22-0f75-4cd4-afc2-016db1ca52be',34);
CREATE TABLE lock_log (
     id INTEGER PRIMARY KEY,
     serial TEXT NOT NULL,
     raw TEXT NOT NULL,    -- hex
     entries TEXT NOT NULL -- JSON
   ) STRICT;
CREATE TABLE locks (
     serial TEXT PRIMARY KEY,
     id INTEGER NOT NULL,
     name TEXT NOT NULL,
     type INTEGER NOT NULL,
     public_key BLOB NOT NULL,
     certificate BLOB NOT NULL,
     fetched_at INTEGER NOT NULL, -- epoch milliseconds, as all times here
     expires_at INTEGER NOT NULL,
     address TEXT
   , radio TEXT) STRICT;
INSERT INTO "locks" VALUES('24310217-004711',35800,'Front door',2,X'04916A31726A25905982983CE63DAC82C11A6D802F06FF890A09F58C110A05D52C7329DEEF727EAB02F014114BD0A50D04AB847D086FC6A2ADAFCCC66676C98AB9',X'04AD85FAF54DCB6829813F789E641AE55838307C4FBE0FE313DD53532B5ACC18718CA49E25672CC17F41B4544FAC8C03E5A057D57D91C4E8BABBFD3959D2818138000001A2CD33886832343331303231372D3030343731312020202020202020202020202020202020202020202020202020202020202020202020202020202020202020202020202677BC78760214662EA9E9A7CA4073F05525923969F582C6AF8B956C992BCA935778437CA98543344F79B5FB18B5165D5BEEF8D613664A1F4A019626AAF579C4',1797875036336,1798739036264,'02:1E:DF:10:08:66',NULL);
INSERT INTO "locks" VALUES('24310217-004712',35801,'Back door',2,X'045329FAF3648F35A7AAED90BDCE65B37CBD9E5355E296EE5A8CF78AE350AD9A37093FC86D9286EF13CB952446C8062562871359CE44CD878B5AEE2A8B9B8C806F',X'04AD85FAF54DCB6829813F789E641AE55838307C4FBE0FE313DD53532B5ACC18718CA49E25672CC17F41B4544FAC8C03E5A057D57D91C4E8BABBFD3959D2818138000001A2CD33889F32343331303231372D303034373132202020202020202020202020202020202020202020202020202020202020202020202020202020202020202020202020924E3B66BB56EADF79BA63E30D8CC64D3FDEBB049CAEFA07DF6C239DF7BD97CA4BEA0F86CBCE1A481533862B71CB63E6415BA72077D1D811E302F8B9849A5633',1797875036341,1798739036319,'1D:2F:D9:C9:79:25','esphome://127.0.0.1:9');
CREATE TABLE shelves (
     shelf TEXT NOT NULL,
     key TEXT NOT NULL,
     value TEXT NOT NULL, -- JSON
     expires_at INTEGER,
     PRIMARY KEY (shelf, key)
   ) STRICT;
INSERT INTO "shelves" VALUES('account','personal-key','"fUVv/Ckd.+/TOFXGV/ud4c3k3sDYPR6cHFfsBACC4sxbEz8KcQwL3k="',NULL);
INSERT INTO "shelves" VALUES('/bearer-tokens','xchSaSxojk-ZTis-IqNe0ALdZfEIVY2QiK88bJfzBpI','{"name":"laptop","bridge":false,"grant":{"actions":["read","lock","unlock","open"]},"createdAt":1797875036680}',NULL);
INSERT INTO "shelves" VALUES('/bridge-tokens','2f47e8d9aaaa94807299e2e65d015418','{"name":"hub","bridge":true,"grant":{"actions":["read","lock","unlock","open"]},"createdAt":1797875036776}',NULL);
INSERT INTO "shelves" VALUES('/users','owner','{"name":"owner","grant":{"actions":["read","lock","unlock","open","admin"]},"createdAt":1797875037135,"password":{"cost":{"N":32768,"r":8,"p":3},"salt":"25b05b1d44197ac3f6d81087115752d5","hash":"ad983f88bcbc3da32099effe4c2632cca915c584b8b1ac9b77d3c5bff4f70475"}}',NULL);
INSERT INTO "shelves" VALUES('/guests','8f61658ecf5fc856','{"name":"Plumber","grant":{"actions":["status","lock","unlock"]},"createdAt":1797875039117,"phone":null}',NULL);
INSERT INTO "shelves" VALUES('/invitations','8f61658ecf5fc856','{"digest":"-8HdeaYdAxCvv0QLDYIAA14pPu89P_YigSPBMkdJSTI","expiresAt":1798479839117}',1798479839117);
INSERT INTO "shelves" VALUES('/names-given','24310217-004711 pin 3','{"name":"Dog walker","at":1797875039212}',NULL);
INSERT INTO "shelves" VALUES('retention','days','3650',NULL);
INSERT INTO "shelves" VALUES('/guests','01a1d088d11b4082','{"name":"Cleaner","grant":{"actions":["status","lock","unlock"],"locks":["24310217-004711"],"hours":"Mon 09:00-23:00","uses":3,"timeZone":"Europe/Warsaw"},"createdAt":1797875039040,"phone":"vfzaSu8fhfLOmlsV5sAZN-SDMlWIc0QhG0BrIdmm9ss"}',NULL);
INSERT INTO "shelves" VALUES('proxy-keys','esphome://127.0.0.1:9','"a2tra2tra2tra2tra2tra2tra2tra2tra2tra2tra2s="',NULL);
INSERT INTO "shelves" VALUES('/last-uses','1797875039040 guest:Cleaner','1797875039500',1832435039500);
INSERT INTO "shelves" VALUES('/uses','1797875039040 guest:Cleaner','{"name":"guest:Cleaner","since":1797875039040,"spent":1,"paidAt":{"24310217-004711 unlock":1797875039559}}',NULL);
INSERT INTO "shelves" VALUES('/battery-levels','24310217-004712','83',NULL);
INSERT INTO "shelves" VALUES('/bridge-details','24310217-004712','{"settings":{"revision":1,"autoLock":false,"autoLockDelay":60,"implicitAutoLock":false,"implicitAutoLockDelay":5,"pullSpring":true,"pullDuration":2,"autoPull":false,"postponedLock":false,"postponedLockDelay":5,"buttonLock":true,"buttonUnlock":true},"firmware":"2.4.23523"}',NULL);
INSERT INTO "shelves" VALUES('/last-uses','1797875036680 token:laptop','1797875039952',1832435039952);
INSERT INTO "shelves" VALUES('/wishes','24310217-004711 unlock','{"at":1797875039951.4963}',2428595039953);
INSERT INTO "shelves" VALUES('/idempotency','GFyu6q_jYzoa7eyvxAZO89QnStPhT9qQPyTDOiWzbR0','{"at":1797875039951.1838,"fingerprint":"[\"24310217-004711\",\"open\",null]","outcome":{"code":"done","status":{"serial":"24310217-004711","name":"Front door","connected":true,"state":"unlocked","jammed":false,"door":null,"battery":{"level":null,"charging":false},"rssi":-60,"updatedAt":"2026-12-21T17:44:00.332Z","ageMs":2,"certificateExpiresAt":"2026-12-31T17:43:56.264Z","problem":null}}}',2428595040335);
INSERT INTO "shelves" VALUES('/bridge-stamps','7d12fe4e68155aa45ea821de201b6cfa028afc7504183d643d63dd23e9998fa5','1797875040336',2428595040338);
INSERT INTO "shelves" VALUES('/bridge-stamp-marks','keptFrom','1797874440336',NULL);
INSERT INTO "shelves" VALUES('/last-uses','1797875036776 bridge:hub','1797875040339',1832435040339);
INSERT INTO "shelves" VALUES('/bridge-callback-ids','1','1',1797875100341);
INSERT INTO "shelves" VALUES('/bridge-callback-ids','last','1',NULL);
INSERT INTO "shelves" VALUES('/bridge-callbacks','tcZfV-uskeYh6IDvE4jIP7YrNFk2xfn8-dS5QkbKi2c','[{"id":1,"url":"http://127.0.0.1:9/hook","method":"POST","headers":[]}]',NULL);
INSERT INTO "shelves" VALUES('/bridge-details','24310217-004711','{"settings":{"revision":1,"autoLock":false,"autoLockDelay":60,"implicitAutoLock":false,"implicitAutoLockDelay":5,"pullSpring":true,"pullDuration":2,"autoPull":false,"postponedLock":false,"postponedLockDelay":5,"buttonLock":true,"buttonUnlock":true},"firmware":"2.4.23523"}',NULL);
INSERT INTO "shelves" VALUES('clock','latest','1797875040426',NULL);
CREATE INDEX history_by_lock ON history (serial, id);
CREATE INDEX history_by_kind ON history (kind, id);
CREATE INDEX shelves_by_expiry ON shelves (expires_at) WHERE expires_at IS NOT NULL;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('history',13);
COMMIT;
