/* Tables that have one reading. */
#include "tests/unit/support/csv.h"
#include "tests/unit/support/requests.h"
#include "tests/unit/support/suite.h"

#include <stdio.h>
#include <string.h>

#define DRINKS "Café=1.5|Iced tea=2"
#define CASE(text, items)                                                                          \
    {                                                                                              \
        text, items, NULL                                                                          \
    }

static const char *const drinks[] = {
    "name,weight\nCafé,1.5\nIced tea,2\n",
    "NAME , Weight \r\nCafé , 1.5\r\n\r\n \r\nIced tea , 2",
    "name,weight\rCafé,1.5\rIced tea,2\r\x1A",
    "name,weight\r\r\nCafé,1.5\r\r\nIced tea,2\r\r\n",
    "Café,1.5\nIced tea,2",
    "Café,\t1.5\nIced tea,\t2",
    "1.5,Café\n2,Iced tea\n",
    "Getränk;Menge\nCafé;1,5\nIced tea;2\n",
    "Café\t1,5\nIced tea\t2\n",
    "Café 1.5\nIced tea   2 \n",
    "Café 1,5\nIced tea 2\n",
    "drink    litres\n------   ------\nCafé        1.5\nIced tea      2\n",
    "1.5 Café\n2 \"Iced tea\"\n",
    "  1.5 Café\n    2 Iced tea\n",
    "\"name\",\"weight\"\n\"Café\",\"1.5\"\n\"Iced tea\", \" 2\"\n\"\",\"\"\n",
    "Café,\"1,5\"\nIced tea,2\n",
    "Café\u00A0,\u00A01.5\n\uFEFFIced tea,+2\n",
    ",,\n,name,weight,\n,Café,1.5,\n,Iced tea,2\n,,\n",
    "sep=;\nname;weight\nCafé;1,5\nIced tea;2\n",
    "\"sep=:\"\nCafé:1.5\nIced tea:2\n",
    "```\n| name | weight |\n|---|--:|\n| Café | 1.5 |\n| Iced tea | 2 |\n```\n",
    /* Bullets, marks and quotes around the labels. */
    "1.5 - Café\n2 - Iced tea\n",
    "1.5 => Café\n2 => Iced tea\n",
    "Drinks:\n- Café: 1.5\n- Iced tea: 2\n",
    "•\tCafé – 1,5\n•\tIced tea – 2\n",
    "* **Café:** 1.5\n* **Iced tea:** 2\n",
    "1.5: **Café**\n2: **Iced tea**\n",
    "\"Café\" => 1.5\n\"Iced tea\" => 2\n",
    /* Titles and comments. */
    "Drinks ordered\nCafé,1.5\nIced tea,2\n",
    "Drinks in 2030, week 5\n\nGetränk,Menge\nCafé,1.5\nIced tea,2\n",
    "Drinks,\n,\nname,weight\nCafé,1.5\nIced tea,2\n",
    "Exported by,Ada\nDate,2030-01-01\nname,weight\nCafé,1.5\nIced tea,2\n",
    "\"Best\" drinks\nname,weight\nCafé,1.5\nIced tea,2\n",
    "# it's 5\" tall, \"or\n#version,2\nname,weight\nCafé,1.5\n# old\n#note\nIced tea,2\n  # end",
    "# seed 42\nCafé 1.5\n## more\nIced tea 2\n",
    /* R: write.csv, write.csv2 and write.table, of a data frame and of a named vector. */
    "\"\",\"drink\",\"litres\"\n\"1\",\"Café\",1.5\n\"2\",\"Iced tea\",2\n",
    "\"\";\"drink\";\"litres\"\n\"1\";\"Café\";1,5\n\"2\";\"Iced tea\";2\n",
    "\"drink\" \"litres\"\n\"1\" \"Café\" 1.5\n\"2\" \"Iced tea\" 2\n",
    "drink\tlitres\n1\tCafé\t1.5\n2\tIced tea\t2\n",
    "\"\",\"x\"\n\"Café\",1.5\n\"Iced tea\",2\n",
    "\"x\"\n\"Café\" 1.5\n\"Iced tea\" 2\n",
    /* pandas: a frame, one saved twice, and a Series. */
    ",drink,litres\n0,Café,1.5\n1,Iced tea,2.0\n",
    "Unnamed: 0,drink,litres\n0,Café,1.5\n7,Iced tea,2.0\n",
    ",0\nCafé,1.5\nIced tea,2.0\n",
    ",0,1\n0,Café,1.5\n1,Iced tea,2.0\n",
    /* Wider tables whose names leave no doubt. */
    "id,name,weight,note\n7,Café,1.5,hot\n8,Iced tea,2\n",
    "name,weight,note\nCafé,1.5,\"two\nlines\"\nIced tea,2,\n",
};

START_TEST(one_table_saved_many_ways)
{
    assert_readable(&(readable)CASE(drinks[_i], DRINKS));
}
END_TEST

static const readable tables[] = {
    /* One column. */
    CASE("5", "5"),
    CASE("0.0\n1.5\n2\n", "0|1.5|2"),
    CASE("1,\n2,\n3\n", "1|2|3"),
    CASE("Title\nweight\n1\n2\n", "1|2"),
    CASE("---\nn\n---\n1\n2\n---\n\n---\n", "1|2"),
    CASE("V1\n1\n2\n", "1|2"),
    CASE("Gewicht\n1,5\n2,25\n", "1.5|2.25"),
    CASE("1,5\n2\n0,25\n", "1.5|2|0.25"),
    CASE("1 234\n56\n", "1234|56"),
    CASE("      1\n     20\n", "1|20"),
    CASE("sep=;\n1,5\n2,5\n", "1.5|2.5"),
    CASE("# weights\n1.500000000000000000e+00\n2.500000000000000000e-01\n", "1.5|0.25"),
    CASE("-1\nInf\nNaN\n", "-1|inf|nan"),
    CASE("1,\n2,\n3,\n", "1|2|3"),
    CASE("weight\n\"1,200\"\n\"35,000\"\n800\n", "1200|35000|800"),

    /* The right reading of what looks like something else. */
    CASE("Drinks, by kind\na;1,5\nb;2,25\n", "a=1.5|b=2.25"),
    CASE("Sales 2026;\n;\nDrink;Cups\ntea;1.234,5\n\ncoffee;7\n", "tea=1234.5|coffee=7"),
    CASE("266: tea\n31: green tea\n", "tea=266|green tea=31"),
    CASE("266 = tea\n31 = green tea\n", "tea=266|green tea=31"),
    CASE("\"tea\": 5\n\"a: b\": 3\n", "tea=5|a: b=3"),
    CASE("tea - 5\ngreen tea -> 3\nC++ ... 2\n", "tea=5|green tea=3|C++=2"),
    CASE("tea – 5\ngreen tea — 3\nmilk → 2\n", "tea=5|green tea=3|milk=2"),
    CASE("茶： 5\n水： 3\n", "茶=5|水=3"),
    CASE("item1:5\nitem2:3\n", "item1=5|item2=3"),
    CASE("CUPS DRINK\n---- -----\n   5 tea\n  30 cola\n\n2 rows selected.\n", "tea=5|cola=30"),
    CASE("| a | 5 |\n| b | 7 |\n+---+---+\n2 rows in set (0.00 sec)\n", "a=5|b=7"),
    CASE("weight_id,name,grams\n7,a,50\n9,b,30\n", "a=50|b=30"),
    CASE("a,10\nb,4\nc,3\nd,2\ne,1\n", "a=10|b=4|c=3|d=2|e=1"),
    CASE("a,0.5\nb,0.3\nc,0.2\n", "a=0.5|b=0.3|c=0.2"),
    CASE("a,12\nb,7\nc,5\n", "a=12|b=7|c=5"),
    CASE("a,123\nb,0\nc,123\n", "a=123|b=0|c=123"),
    CASE("128\n64\n32\n32\n", "128|64|32|32"),
    CASE("0.1\n0.1\n0.1\n0.2\n0.5\n", "0.1|0.1|0.1|0.2|0.5"),
    CASE("Good,5\nFair,5\nPoor,5\nAverage,5\n", "Good=5|Fair=5|Poor=5|Average=5"),
    CASE("Tea,5\n\nCola,3\nMilk,2\n", "Tea=5|Cola=3|Milk=2"),
    CASE("Tea: 5\n\nCola: 3\nMilk: 2\n", "Tea=5|Cola=3|Milk=2"),
    CASE("tea 5\n\ncola 3\nmilk 2\n", "tea=5|cola=3|milk=2"),
    CASE("A - 5\nA + 3\n", "A -=5|A +=3"),
    CASE("12:30 h: 5\nk=3: 7\n", "12:30 h=5|k=3=7"),
    CASE("\"state\" \"2024\"\n\"1\" \"CA\" 39\n\"2\" \"TX\" 30\n", "CA=39|TX=30"),
    CASE("Product name,Sold\n11,5\n29,7\n", "11=5|29=7"),
    CASE("Product name   Units sold\n19    150\n29    210\n", "19=150|29=210"),
    CASE("name weight\ntea 5\n", "tea=5"),
    CASE("Route 66: 5\nApollo 11: 3\n", "Route 66=5|Apollo 11=3"),
    CASE("tea: 15\ncola: 2,5\nmilk: 3,5\n", "tea=15|cola=2.5|milk=3.5"),
    CASE("tea = 15\ncola = 2,500.5\nmilk = 3,000\n", "tea=15|cola=2500.5|milk=3000"),
    CASE("Store,No. of orders\na,17\nb,5\n", "a=17|b=5"),
    CASE("Firm;Sales per month\na;17\nb;5\n", "a=17|b=5"),
    CASE("10:30,5\n11:30,7\n", "10:30=5|11:30=7"),
    CASE("Oslo;709037\nBergen;2919\n", "Oslo=709037|Bergen=2919"),
    CASE("Oslo;202313\nBergen;2919\n", "Oslo=202313|Bergen=2919"),
    CASE("rent,1250\nfood,310.5\n", "rent=1250|food=310.5"),
    CASE("common,99\nrare,0.9\nepic,0.1\n", "common=99|rare=0.9|epic=0.1"),
    CASE("3\n2\n5\n3\n", "3|2|5|3"),
    CASE("2\n1\n0.5\n", "2|1|0.5"),
    CASE("weight\n3\n0.2\n0.5\n0.3\n", "3|0.2|0.5|0.3"),
    CASE("a,0\nb,3\n", "a=0|b=3"),
    CASE("drink,cups\ntea,0\nmilk,2024\n", "tea=0|milk=2024"),
    CASE("name,year,cups\na,2001,5\nb,2002,7\n", "a=5|b=7"),
    CASE("name,hybrid\na,17\nb,5\n", "a=17|b=5"),
    CASE("a,1\nb,2\nc,3\n", "a=1|b=2|c=3"),

    /* Numbers. */
    CASE("a,\"1,234.5\"\nb,\"2,000\"\n", "a=1234.5|b=2000"),
    CASE("a,\"2,001\"\nb,\"1,234,567\"\n", "a=2001|b=1234567"),
    CASE("a,\"1,234\"\nb,\"12,345\"\nc,567\n", "a=1234|b=12345|c=567"),
    CASE("a;2.001\nb;1.234,5\n", "a=2001|b=1234.5"),
    CASE("a;1,234\nb;0,125\n", "a=1.234|b=0.125"),
    CASE("a;1\u00A0234,5\nb;1\u202F234\nc;1 234\nd;1'234\n", "a=1234.5|b=1234|c=1234|d=1234"),
    CASE("a\t12,34,567\n", "a=1234567"),
    CASE("a,1.234\nb,5.125\nc,0\n", "a=1.234|b=5.125|c=0"),
    CASE("a,1.234\nb,5\nc,0.125\n", "a=1.234|b=5|c=0.125"),
    CASE("a;1,5E-03\nb;,5\n", "a=0.0015|b=0.5"),
    CASE("a,7%\nb,57.1 %\nc,0\n", "a=0.07|b=0.571|c=0"),
    CASE("a,$5\nb,\"$1,200.50\"\n", "a=5|b=1200.5"),
    CASE("a;\u22125,5\u00A0€\n", "a=-5.5"),

    /* Labels. */
    CASE("\"a, \"\"b\"\"\",1\n\" c \",2\n5\" nail,3\n", "a, \"b\"=1| c =2|5\" nail=3"),
    CASE("\"Weird Al\" Yankovic,1\n\"C:\\\",2\n", "\"Weird Al\" Yankovic=1|C:\\=2"),
    CASE("\"say \\\"hi\\\"\" 1\n\"b\" 2\n", "say \"hi\"=1|b=2"),
    CASE("NA,1\nnull,2\nb,3\nc,4\n007,5\nd,6\ne,7\n", "NA=1|null=2|b=3|c=4|007=5|d=6|e=7"),
    CASE("Smith, John 5\nDoe, Jane 7\n", "Smith, John=5|Doe, Jane=7"),
    CASE("Item 1,5\nItem 2,7\n", "Item 1=5|Item 2=7"),
    CASE("name,weight\nx;1,5\ny|2,7\n", "x;1=5|y|2=7"),
    CASE("the 9\n, 8\n\" 7\n1,5 6\n---x 2\n", "the=9|,=8|\"=7|1,5=6|---x=2"),
    CASE("3 Route 66\n5 Main St\n4 Mall\n", "Route 66=3|Main St=5|Mall=4"),
    CASE("colour,share\n#ff0000,1\n#00ff00,2\n", "#ff0000=1|#00ff00=2"),
    CASE("'O''Neil': 1\n'tea': 2\n", "O'Neil=1|tea=2"),
    CASE("'a',1\n'b',2\n", "'a'=1|'b'=2"),
    CASE("+ E\t1\n- E\t2\n* E\t3\n", "+ E=1|- E=2|* E=3"),
    CASE("rock 9\n'n' 7\nn 4\n- x 1\n", "rock=9|'n'=7|n=4|- x=1"),
    CASE("'s-Gravenhage,5\n't Zandt,3\n", "'s-Gravenhage=5|'t Zandt=3"),
    CASE("\"- a\",5\n\"'b'\",3\n", "- a=5|'b'=3"),
    CASE("      3 - a\n      2 'b'\n", "- a=3|'b'=2"),
    CASE("> 5;1\n> 10;2\n", "> 5=1|> 10=2"),
    CASE("a,1\n\"#b\",2\n", "a=1|#b=2"),
    CASE("a 9\ntotal 2\nb 1\nsum 1\n", "a=9|total=2|b=1|sum=1"),
    CASE("id,value\n10,1\n20,2\n", "10=1|20=2"),
    CASE("face,probability\n1,0.25\n2,0.75\n", "1=0.25|2=0.75"),
    CASE("name,unpaid\na,17\nb,5\n", "a=17|b=5"),
    CASE("k,p\n1,0.25\n2,0.75\n", "1=0.25|2=0.75"),
    CASE("#,drink,litres\n1,a,5\n2,b,6\n", "a=5|b=6"),
    CASE("country,Sales 2030\na,1\n", "a=1"),

    /* Row names and indices that stand alone are the labels. */
    CASE("\"\",\"x\"\n\"1\",5\n\"2\",7\n", "1=5|2=7"),
    CASE("\"x\"\n\"1\" 5\n\"2\" 7\n", "1=5|2=7"),
    CASE("\"1\" 5\n\"2\" 7\n", "1=5|2=7"),
    CASE(",0\n0,5\n1,7\n", "0=5|1=7"),

    /* uniq -c, and numpy.savetxt with a header. */
    CASE("      3 404\n     12 200\n", "404=3|200=12"),
    CASE("      3 a,1\n12345678 #b;2\n      1 \"c\" 4 5\n", "a,1=3|#b;2=12345678|\"c\" 4 5=1"),
    CASE("   3 a, b\n  12 c\n", "a, b=3|c=12"),
    CASE("# k count\n1.0e+00 5.0e+00\n2.0e+00 7.0e+00\n", "1.0e+00=5|2.0e+00=7"),

    /* One row. */
    CASE("10,20,30\n", "10|20|30"),
    CASE("1,5\n", "1|5"),
    CASE("10 20 30.5\n", "10|20|30.5"),
    CASE("tea;water\n1,5;2\n", "tea=1.5|water=2"),
    CASE("\"\",\"tea\",\"water\"\n\"1\",5,2\n", "tea=5|water=2"),
    {"2020,2021\n5,7\n", "2020=5|2021=7", "layout=row"},

    /* What programs print. */
    CASE("green tea: 50\nwater: 15\n", "green tea=50|water=15"),
    CASE("name, cups\ntea, 1,200.5\nwater, 3,000\n", "tea=1200.5|water=3000"),
    CASE("green tea = 50\nwater = 15\n", "green tea=50|water=15"),
    CASE(" name | n\n------+---\n a b  | 5\n c    | 7\n(2 rows)\n\n", "a b=5|c=7"),
    CASE("┌─────┬───┐\n│ a b │ 5 │\n│ c   │ 7 │\n└─────┴───┘\n", "a b=5|c=7"),
    CASE("a b    5\nc      7\nName: cups, dtype: int64\n", "a b=5|c=7"),
    CASE("\"\",\"dice\",\"Freq\"\n\"1\",\"1\",30\n\"2\",\"6\",15\n", "1=30|6=15"),

    /* Options. */
    {"a,5\nb,3\na,2\n", "a=7|b=3", "duplicates=sum"},
    {"Total,246\na,123\nb,100\nc,23\n", "a=123|b=100|c=23", "totals=drop"},
    {"a,5\nb,7\nc,9\nTotal,21\nMean,7\n", "a=5|b=7|c=9", "totals=drop"},
    {"a,51\nb,72\nSum,123\nc,9\nd,2\nSum,11\nWorld,134\n", "a=51|b=72|c=9|d=2", "totals=drop"},
    {"day,guest\nMon,b\nTue,a\nTue,b\n", "b=2|a=1", "weight_column=none&label_column=guest"},
    {"name\nb\na\nb\n", "b=2|a=1", "weight_column=none"},
    {"year,guest\n1999,b\n1999,a\n2000,b\n", "1999=2|2000=1",
     "weight_column=none&label_column=year"},
    {"name,x,y\na,1,2\nb,NA,4\n", "a=2,1|b=4,nan", "scale=fitness&weight_column=y,x"},
    {"1 2 3\n4 5 6\n", "1,2,3|4,5,6", "scale=fitness&weight_column=1,2,3"},
    {"name,\"x,y\"\na,1\n", "a=1", "weight_column=x,y"},
    {"name,height,mass\na,1,2\nb,3,4\n", "a=2|b=4", "weight_column=MASS"},
    {"name height mass\na 1 2\nb 3 4\n", "a=1|b=3", "weight_column=2"},
    {"name,height,mass\na,1,2\nb,3,4\n", "1=2|3=4", "weight_column=3&label_column=height"},
    {"country,2020,2021\na,1,2\nb,3,4\n", "a=2|b=4", "weight_column=2021"},
    {",0,1\n0,5,6\n1,7,8\n", "0=5|1=7", "weight_column=0&label_column=1"},
    {"# a,b,c\n1,2,3\n4,5,6\n", "2|5", "weight_column=b"},
    {"a,1\na,2\n", "1|2", "label_column=none"},
    {"a,1\nb,NA\nc,\nd,null\n", "a=1|b=-inf|c=-inf|d=-inf", "scale=fitness"},
    {"NA\n\"\"\n-1\n", "-inf|-inf|-1", "scale=fitness"},
    {"\"\"\n1\n2\n", "-inf|1|2", "scale=fitness"},
    {"a,null\nb,-Inf\nc,-2\n", "a=-inf|b=-inf|c=-2", "scale=log_weights"},
};

START_TEST(reads)
{
    assert_readable(&tables[_i]);
}
END_TEST

START_TEST(items_know_their_lines)
{
    static const size_t lines[] = {3, 4, 7, 9};
    definition table;
    problem why;
    ck_assert(read_csv(&table, "Title\nname,weight,note\na,1\r\nb,2,\"x\ny\"\n# c\nd,3\n\ne,4",
                       NULL, &why));
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        ck_assert_uint_eq(definition_line(&table, i), lines[i]);
    definition_free(&table);
}
END_TEST

/* `count` rows of "itemN;1,234", then `last`. */
static buffer long_table(size_t count, const char *last)
{
    buffer text = {0};
    for (size_t i = 0; i < count; i++) buffer_printf(&text, "item%zu;1,234\n", i);
    ck_assert(buffer_append(&text, last, strlen(last) + 1));
    return text;
}

START_TEST(the_last_row_can_settle_the_decimal_mark)
{
    buffer text = long_table(999, "last;0.5");
    definition table;
    problem why;
    ck_assert(read_csv(&table, text.data, NULL, &why));
    ck_assert_double_eq(((const double *)table.values.data)[0], 1234);
    ck_assert_uint_eq(labels_count(table.labels), 1000);
    definition_free(&table);
    buffer_free(&text);
}
END_TEST

START_TEST(too_many_rows_are_refused_at_the_first)
{
    buffer text = long_table(1000, "last;0.5");
    assert_unreadable(&(unreadable){text.data, "over_limit 1001", "max_items", NULL});
    buffer_free(&text);
}
END_TEST

START_TEST(a_very_wide_table_needs_its_columns_named)
{
    buffer text = {0};
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 100; column++)
            buffer_printf(&text, row ? "%d," : "c%d,", 100 * row + column);
        buffer_append_text(&text, "\n");
    }
    ck_assert(buffer_append(&text, "", 1));
    assert_readable(&(readable){text.data, "170=190|270=290", "weight_column=c90&label_column=71"});
    assert_unreadable(&(unreadable){text.data, "bad_table 1", "weight_column", NULL});
    buffer_free(&text);
}
END_TEST

static bool try_table(const message *request, problem *why)
{
    definition table;
    bool read = definition_decode(&table, request, why);
    definition_free(&table);
    return read;
}

START_TEST(each_allocation_may_fail)
{
    buffer text = {0};
    ck_assert(buffer_append_text(&text, "a,1\n\n\"b\"\"\",2\n\nc,3"));
    message *request = request_of(NULL, NULL);
    request->content_type = "text/csv";
    request->body = text.data;
    request->body_size = text.size;
    ck_assert_uint_gt(assert_survives_faults(try_table, request), 4);
    buffer_free(&text);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, one_table_saved_many_ways, 0, COUNT_OF(drinks));
    tcase_add_loop_test(tests, reads, 0, COUNT_OF(tables));
    tcase_add_test(tests, items_know_their_lines);
    tcase_add_test(tests, the_last_row_can_settle_the_decimal_mark);
    tcase_add_test(tests, too_many_rows_are_refused_at_the_first);
    tcase_add_test(tests, a_very_wide_table_needs_its_columns_named);
    tcase_add_test(tests, each_allocation_may_fail);
}
